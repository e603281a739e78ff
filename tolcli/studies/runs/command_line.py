"""The command of --run as words, and as the system is to start it."""

import re
import shlex
import shutil

from tolcli.errors import InputError, Problem, quoted

_OF_A_SHELL = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&"}
# On Windows a single quote may be part of a path, so it groups only round a word or an option's value.
_WINDOWS_PIECE = re.compile(r""""((?:[^"]|"")*)"|(?<![^\s=])'([^']*)'(?!\S)|([^"])""")


def words_of(command: str, is_windows: bool, is_local: bool) -> tuple[str, ...]:
    def bad(message: str) -> InputError:
        return InputError(Problem(message, key="--run"))

    try:
        words = _windows_words(command) if is_windows else shlex.split(command)
    except ValueError:
        raise bad("a quotation mark is left open; close it") from None
    if not words:
        raise bad("name a program, as in --run 'python model.py'")
    if odd := _OF_A_SHELL.intersection(words):
        raise bad(f"{quoted(min(odd))} needs a shell, and none is used; put the steps in a script")
    if is_local and shutil.which(words[0]) is None:
        raise bad(
            f"{quoted(words[0])} is no program that can be started; give its path, "
            "in double quotes if that has spaces, or its interpreter"
        )
    return tuple(words)


def _windows_words(command: str) -> list[str]:
    """A backslash is always itself, and within double quotes two of them stand for one."""
    if command.count('"') % 2:
        raise ValueError(command)
    words: list[str] = []
    is_new = True
    for piece in _WINDOWS_PIECE.finditer(command):
        in_double, in_single, bare = piece.groups("")
        if bare.isspace():
            is_new = True
            continue
        if is_new:
            words.append("")
        words[-1] += in_double.replace('""', '"') + in_single + bare
        is_new = False
    return words


def for_windows(words: tuple[str, ...], found: str | None, interpreter: str) -> list[str] | str:
    """`found` is the program's file, since Windows itself looks only for an .exe.

    A batch file needs cmd.exe, the `interpreter`, which has its own rules of quoting.
    """
    program = found or words[0]
    if not program.lower().endswith((".bat", ".cmd")):
        return [program, *words[1:]]
    line = " ".join(map(_for_cmd, (program.replace("/", "\\"), *words[1:])))
    return f'"{interpreter}" /d /v:off /s /c "{line}"'


def _for_cmd(word: str) -> str:
    return word if re.fullmatch(r"[\w.:\\/+-]+", word) else '"' + word.replace('"', '""') + '"'
