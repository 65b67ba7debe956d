"""What a folder holds."""


def is_hidden(relative):
    return any(part.startswith(".") for part in relative.parts)


def contents_of(folder):
    """The bytes of each file that is not hidden, by its path below the folder."""
    files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {str(path): (folder / path).read_bytes() for path in files if not is_hidden(path)}


def hidden_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob(".*"))
