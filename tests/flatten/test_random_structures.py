"""Random structures against a naive reading: build each object in the order written, and copy it to clone it."""

import random

import pytest

from tests.flatten.models import initial


class Parameter:
    def __init__(self, value):
        self.value = value  # a number, and the parameter that is added to it

    def total(self):
        number, other = self.value
        return number + (other.total() if other else 0)


class Block(dict):
    def __init__(self, owner):
        self.owner, self.aliases = owner, {}

    def at(self, path):
        item = self
        for name in path.split("."):
            item = item.owner if name == "owner" else item[name] if name in item else item.aliases[name]
        return item

    def below(self, kind, prefix=""):
        for name, item in self.items():
            if isinstance(item, kind):
                yield prefix + name, item
            if isinstance(item, Block):
                yield from item.below(kind, f"{prefix}{name}.")

    def copied(self):
        originals = [self, *(item for _, item in self.below(object))]
        copies = {id(each): Block(None) if isinstance(each, Block) else Parameter(None) for each in originals}
        for each in originals:
            copy = copies[id(each)]
            if isinstance(each, Block):
                copy.update({name: copies[id(item)] for name, item in each.items()})
                copy.aliases = {name: copies.get(id(item), item) for name, item in each.aliases.items()}
                copy.owner = copies.get(id(each.owner), each.owner)
            else:
                copy.value = each.value[0], copies.get(id(each.value[1]), each.value[1])
        return copies[id(self)]


class Writer:
    """Writes clauses, each with the function that carries it out in a block."""

    def __init__(self, seed):
        self.random, self.classes, self.names = random.Random(seed), {}, iter(range(10**6))

    def path(self, block, kind):
        found = [path for path, _ in block.below(kind)]
        for name, target in block.aliases.items():
            found += [f"{name}.{path}" for path, _ in target.below(kind)]
        if block.owner is not None:
            found += [f"owner.{path}" for path, _ in block.owner.below(kind)]
        return self.random.choice(found) if found else None

    def value(self, block):
        number, path = self.random.randrange(1000), self.path(block, Parameter) if self.random.random() < 0.6 else None
        return f"{number} + {path or 0}", lambda where: (number, where.at(path) if path else None)

    def overrides(self, block, sample):
        paths = [path for path, _ in sample.below(Parameter)]
        chosen = {path: self.value(block) for path in self.random.sample(paths, min(len(paths), 2))}

        def apply(where, target):
            for path, (_, value) in chosen.items():
                target.at(path).value = value(where)

        return f"({', '.join(f'{path} = {text}' for path, (text, _) in chosen.items())})", apply

    def clause(self, block, depth, is_first):
        name, choice = f"n{next(self.names)}", self.random.randrange(7)
        if choice < 2 and self.classes:
            kind = self.random.choice(list(self.classes))
            fill = self.classes[kind]
            settings, apply = self.overrides(block, fill(Block(None)))
            if is_first:
                return f"extends {kind} {settings};", lambda where: apply(where, fill(where))
            return f"{kind} {name} {settings};", lambda where: apply(where, where.setdefault(name, fill(Block(where))))
        if choice == 2 and depth < 2:
            text, fill = self.body(Block(block), depth + 1)
            return f"block {name} {text} end", lambda where: where.setdefault(name, fill(Block(where)))
        if choice in (3, 4) and (path := self.path(block, Block)):
            settings, apply = self.overrides(block, block.at(path))
            text = f"clones {path} as {name} {settings};"
            return text, lambda where: apply(where, where.setdefault(name, where.at(path).copied()))
        if choice == 5 and (path := self.path(block, Block)):
            return f"embeds {path} as {name};", lambda where: where.aliases.setdefault(name, where.at(path))
        text, value = self.value(block)
        return f"parameter Integer {name} = {text};", lambda where: where.setdefault(name, Parameter(value(where)))

    def body(self, block, depth):
        texts, steps = [], []
        for index in range(self.random.randint(2, 5)):
            text, step = self.clause(block, depth, index == 0)
            step(block)
            texts.append(text)
            steps.append(step)

        def fill(where):
            for step in steps:
                step(where)
            return where

        return " ".join(texts), fill


@pytest.mark.parametrize("seed", range(60))
def test_parameters_have_the_values_of_the_naive_reading(seed):
    writer, lines = Writer(seed), []
    for name in ("A", "B"):
        text, writer.classes[name] = writer.body(Block(None), 1)
        lines.append(f"class {name} {text} end")
    main = Block(None)
    lines.append(f"block S {writer.body(main, 0)[0]} end")
    assert initial("\n".join(lines)) == {path: each.total() for path, each in main.below(Parameter)}, "\n".join(lines)
