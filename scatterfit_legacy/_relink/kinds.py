"""Compilers' flags that change the sizes of types or the way that routines are called, and what each does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

# Every flag that looks like one of these, whether or not its meaning is known here.
_FAMILY = re.compile(
    r"(?<![\w/-])(?:"
    r"-f(?:no-)?(?:(?:default|real|integer|logical|double)-(?!inline)[\w-]++|f2c[\w-]*+|[\w-]{0,20}underscor\w++)"
    r"|-fcase-(?:upper|preserve)|-mrtd|-mregparm=\d|-mabi=(?:ms|sysv)"
    r"|-M?r(?:4|8|10|16)|-M?i(?:2|4|8|16)|-M(?:r8intrinsics|upcase|(?:no)?second_underscore)|-nus|-auto-?double"
    r"|[-/](?:real|integer|double)[-_]size[ :=]\d++|[-/]names[ :](?:upper|lower|as_is)\w*+|[-/]iface:\w++"
    r"|[-/]assume[ :](?:no)?2?underscores?|-q(?:realsize|intsize|autodbl)=\w++|-q(?:no)?extname|-xtypemap=[\w:,]++"
    r"|-s ?(?:real|integer|default)\d++|-Ccd\w++|-kind=\w++|(?:real|integer|double)KIND\d++"
    r")(?![\w-])"
)
# Those that only ask for what gfortran does anyway.
_USUAL = re.compile(
    r"-funderscoring|-M?[ri]4|.(real|integer)[-_]size.32|.double[-_]size.64|.names.lower\w*|.assume.underscore"
    r"|.assume.no2underscores|-Mnosecond_underscore|-q(real|int)size=4|-qautodbl=none|-qextname|-s ?\w+32|-kind=byte"
    r"|\w+KIND4|doubleKIND8|-mabi=sysv|-Mr8intrinsics|-fno-(?!underscoring).*"
)
_REAL8 = re.compile(r"-M?r8|-auto-?double|.real[-_]size.64|-qrealsize=8|-s ?real64|realKIND8")
_INTEGER8 = re.compile(r"-fdefault-integer-8|-M?i8|.integer[-_]size.64|-qintsize=8|-s ?integer64|integerKIND8")
_DEFAULT_REAL = re.compile(r"-fdefault-real-(8|10|16)")
_PROMOTION = re.compile(r"-f(real-4-real-(?:8|10|16)|real-8-real-(?:4|10|16)|integer-4-integer-8)")
_SECOND_UNDERSCORE = re.compile(r"-fsecond-underscore|-Msecond_underscore|.assume.2underscores")
_OTHER_NAMES = re.compile(r"-fno-underscoring|-fleading-underscore|-fcase-\w+|-nus|.assume.nounderscore|.names.\w+")


@dataclass(frozen=True)
class Kinds:
    """Sizes in bytes."""

    real: int = 4
    double: int = 8
    integer: int = 4
    promotions: tuple[tuple[str, int, int], ...] = ()  # a type, its size as declared, and its size as compiled
    returns_doubles: bool = False  # from a REAL function, as f2c did
    second_underscore: bool = False  # after a name that has one in it
    other_names: bool = False  # than lower case with one underscore after it

    def size(self, base: str, declared: int) -> int:
        return next((new for type_, old, new in self.promotions if (type_, old) == (base, declared)), declared)

    @property
    def real8(self) -> bool:
        return self.size("real", self.real) == 8

    @property
    def integer8(self) -> bool:
        return self.size("integer", self.integer) == 8

    def widened(self, real8: bool, integer8: bool = False) -> "Kinds":
        """As by the options --real8 and --integer8."""
        return replace(self, real=8 if real8 else self.real, integer=8 if integer8 else self.integer)


def flags_in(text: str) -> list[str]:
    return _FAMILY.findall(text)


def _applied(kinds: Kinds, flag: str, others: set[str]) -> Kinds | None:
    """None for a flag whose meaning is unknown."""
    if found := _DEFAULT_REAL.fullmatch(flag):
        return replace(kinds, real=int(found[1]), double=8 if "-fdefault-double-8" in others else 16)
    if found := _PROMOTION.fullmatch(flag):
        base, old, _, new = found[1].split("-")
        return replace(kinds, promotions=((base, int(old), int(new)), *kinds.promotions))
    if flag == "-ff2c":
        return replace(kinds, returns_doubles=True, second_underscore="-fno-second-underscore" not in others)
    if _USUAL.fullmatch(flag) or flag == "-fdefault-double-8":
        return kinds
    if _REAL8.fullmatch(flag) or _INTEGER8.fullmatch(flag):
        return kinds.widened(bool(_REAL8.fullmatch(flag)), bool(_INTEGER8.fullmatch(flag)))
    if _SECOND_UNDERSCORE.fullmatch(flag):
        return replace(kinds, second_underscore=True)
    return replace(kinds, other_names=True) if _OTHER_NAMES.fullmatch(flag) else None


def is_known(flag: str) -> bool:
    return _applied(Kinds(), flag, set()) is not None


def kinds_with(flags: Iterable[str]) -> Kinds:
    """Unknown flags are passed over. As for the compiler, -fno-X undoes an earlier -fX."""
    standing: dict[str, None] = {}
    for flag in flags:
        standing.pop(flag.replace("-fno-", "-f") if flag.startswith("-fno-") else flag.replace("-f", "-fno-", 1), None)
        standing[flag] = None
    kinds = Kinds()
    for flag in standing:
        kinds = _applied(kinds, flag, set(standing)) or kinds
    return kinds
