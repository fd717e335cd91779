"""A public surface as a tree of names, its text form, and the comparison of two.

A name is a promise, which must stay. A name that begins with `!` is a demand on the other program,
such as a required argument: it may go, but must not appear under something that was there before.

In the text, a line is a name with its leaves after the colon, and its branches are indented below.
`NAME -> A > B` stands for a copy of the branch at that path.
"""

import json

ANYTHING = "!anything"
"""The widest demand, beside which no other is new."""

_SEPARATOR = " > "
# A branch with no more names than this is easier to read in full than as a copy.
_SMALL = 14


def leaves(*names):
    return {name: {} for name in names}


def default(value):
    """The leaf for a default, if that is plain data."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, bool | int | float | str | list | None):
        return {}
    return leaves("=" + json.dumps(value, separators=(",", ":")).replace(" ", r"\u0020"))


def merge(*trees):
    names = dict.fromkeys(name for tree in trees for name in tree)
    return {name: merge(*(tree[name] for tree in trees if name in tree)) for name in names}


def breaks(old, new, path=()):
    """A sentence for each change that can break a program written against `old`."""
    found = [
        f"{_SEPARATOR.join(path)}: `{name}` is a new demand"
        for name in new
        if name.startswith("!") and name not in old and ANYTHING not in old
    ]
    for name, branch in old.items():
        if name in new:
            found += breaks(branch, new[name], (*path, name))
        elif not name.startswith("!"):
            found.append(f"{_SEPARATOR.join(path)}: `{name}` is gone")
    return found


def _is_word(name, branch):
    return not branch and " " not in name


def _size(tree):
    return sum(1 + _size(branch) for branch in tree.values())


def _lines(tree, path, seen):
    for name, branch in tree.items():
        if path and _is_word(name, branch):
            continue
        head, here = "  " * len(path) + name, (*path, name)
        words = [each for each in branch if _is_word(each, branch[each])]
        first = seen.setdefault(json.dumps(branch, sort_keys=True), here)
        if first != here and _size(branch) > _SMALL:
            yield f"{head} -> {_SEPARATOR.join(first)}"
        else:
            yield " ".join([f"{head}:", *words])
            yield from _lines(branch, here, seen)


def dumps(tree):
    return "".join(f"{line}\n" for line in _lines(tree, (), {}))


def loads(text):
    parents = [{}]
    for line in text.splitlines():
        depth = (len(line) - len(line.lstrip())) // 2
        name, is_copy, source = line.strip().partition(" -> ")
        if is_copy:
            branch = parents[0]
            for step in source.split(_SEPARATOR):
                branch = branch[step]
        else:
            name, _, words = f"{name} ".partition(": ")
            branch = leaves(*words.split())
        parents[depth][name] = branch
        parents[depth + 1 :] = [branch]
    return parents[0]
