"""Packing the network's state into a key, and bringing the network to a stored key. The work follows what changed."""

from altapy.engine.data.cache_layout import Key
from altapy.engine.data.layout import Network
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, lowest_bit
from altapy.engine.kernel.common.rules import store


@compiled
def follow_variable(key: Key, network: Network, variable: int) -> None:
    changes = key.held[variable] ^ network.values[variable]
    key.held[variable] ^= changes
    while changes:
        owner = 64 * variable + lowest_bit(changes)
        changes &= changes - 1
        if key.places[owner] == 0:
            key.owners[key.place_count] = owner
            key.word_count = (key.place_count >> 6) + 1
            key.place_count += 1
            key.places[owner] = key.place_count
        place = key.places[owner] - 1
        key.words[place >> 6] ^= 1 << (place & 63)


@compiled
def load_key(key: Key, network: Network, stored: Array[int], length: int) -> None:
    """Keys grow, and the words that a stored one lacks are zeros. The flows are left to the caller."""
    for word in range(key.word_count):
        changes = key.words[word] ^ (stored[word] if word < length else 0)
        key.words[word] ^= changes
        while changes:
            owner = key.owners[64 * word + lowest_bit(changes)]
            changes &= changes - 1
            key.held[owner >> 6] ^= 1 << (owner & 63)
            store(network, network.states[owner >> 6], key.held[owner >> 6])
