"""The language server. It asks the product's parser and flattener, and holds no rule of the language itself."""
