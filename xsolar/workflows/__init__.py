"""The features, one to a folder or file. Each holds its verbs, mathematics and result."""
