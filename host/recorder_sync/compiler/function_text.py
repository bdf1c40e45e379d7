"""Writes one function in LLVM's language, an instruction at a time."""

from itertools import count


class FunctionText:
    """The function's body. Values and labels are the text by which instructions name them."""

    def __init__(self) -> None:
        self._numbers = count()
        self._slots: list[str] = []
        self._lines: list[str] = []

    def value(self, instruction: str) -> str:
        """Adds an instruction, and returns its result."""
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"  {name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        """Adds an instruction that has no result."""
        self._lines.append(f"  {instruction}")

    def slot(self, kind: str) -> str:
        """Returns the address of a new variable. LLVM moves it to a register."""
        name = f"%v{next(self._numbers)}"
        self._slots.append(f"  {name} = alloca {kind}")
        return name

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def begin(self, label: str) -> None:
        """Starts a block. The one before it must have ended in a jump or a return."""
        self._lines.append(f"{label}:")

    def jump(self, label: str) -> None:
        self.do(f"br label %{label}")

    def branch(self, condition: str, if_true: str, if_false: str) -> None:
        self.do(f"br i1 {condition}, label %{if_true}, label %{if_false}")

    def leave_if(self, condition: str, label: str) -> None:
        """Jumps to `label` if the condition holds, which is rare, and otherwise goes on."""
        onward = self.label()
        self.branch(self.value(f"call i1 @llvm.expect.i1(i1 {condition}, i1 false)"), label, onward)
        self.begin(onward)

    def define(self, heading: str) -> str:
        """Returns the whole function. The attributes `#0` are those of machine_code.py."""
        return "\n".join([f"define {heading} #0 {{", *self._slots, *self._lines, "}\n"])
