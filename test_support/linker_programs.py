"""Small programs that the linker must link correctly, and others that it must refuse.

A program's text begins with app/main.py, and a line such as `--- other` begins app/other.py. All of app/late.py
goes into a second part, which may be unloaded. `# refused: words` marks the line and cause that a refusal names.
"""

LINKED = {
    "a subclass writes its base's attribute": """
        class Base:
            def __init__(self):
                self._n = 1
            def get(self):
                return self._n
        class Child(Base):
            def bump(self):
                self._n = 5
        def main():
            child = Child()
            child.bump()
            print(child.get())
    """,
    "a base reads what a subclass in another module sets": """
        from app import other
        class Child(other.Alias):
            def __init__(self):
                super().__init__()
                self._a, self._size = 7, self._size + 1
        def main():
            print(Child().get())
        --- other
        class Base:
            def __init__(self):
                self._size = 1
            def get(self):
                return self._size, self._a
        Alias = Base
    """,
    "unrelated classes order the same names differently": """
        class One:
            def __init__(self):
                self._x, self._y = 1, 2
            @property
            def y(self):
                return self._y
            @y.setter
            def y(self, value):
                self._y = value
        class Two:
            def __init__(self):
                self._y, self._x, self._z = 3, 4, 5
            def both(self):
                return (lambda: self._x)(), [self._z for _ in "a"], f"{self._y}"
        def main():
            one = One()
            one.y += 5
            print(one.y, Two().both())
    """,
    "a private attribute is reached from outside": """
        class Box:
            def __init__(self, value):
                self._first, self._value, self._last = 0, value, 9
            def same(self, other):
                return self._value == other._value
        class Thief:
            def __init__(self, box):
                self._last = box._last
                box._first = 4
        def main():
            box = Box(3)
            print(box.same(Box(3)), Thief(box)._last, box._first)
    """,
    "an attribute is named in text": """
        class Box:
            def __init__(self):
                self._one, self._two, self._three, self._four = 1, 2, 3, 4
            def all(self):
                return self._one, self._two, self._three
        def main():
            box = Box()
            setattr(box, "_two", 20)
            delattr(box, "_four")
            print(getattr(box, "_one"), hasattr(box, "_three"), hasattr(box, "_a"), box.all())
    """,
    "an attribute's name is computed": """
        class Box:
            def __init__(self):
                self._one, self._two = 1, 2
        fetch = getattr
        def main():
            print([getattr(Box(), "_" + name) for name in ("one", "two")], fetch(Box(), "_o" + "ne"))
    """,
    "a private attribute has a default in the class, or replaces a method": """
        class Box:
            _count = 3
            def _act(self):
                return "method"
            def change(self):
                before = self._count, self._act()
                self._count += 1
                self._act = lambda: "replaced"
                return before, self._count, self._act()
        def main():
            print(Box().change())
    """,
    "a short name is in use already": """
        class Box:
            def __init__(self):
                self._long = 1
                self._a = self._b = 2
            def sum(self, long):
                _a = 10
                return self._long, self._a, long, _a
        def main():
            print(Box().sum(5), Box()._b)
    """,
    "a method is borrowed by another class": """
        class One:
            def __init__(self):
                self._x, self._y = 1, 2
            def get(self):
                return self._y
        class Two:
            get = One.get
            def __init__(self):
                self._y, self._x = 3, 4
        def main():
            print(One().get(), Two().get())
    """,
    "self means another object in an inner scope": """
        class Other:
            def __init__(self):
                self._pad, self._n = 0, 8
        class Box:
            def __init__(self):
                self._n = 1
            def peek(self):
                return [self._n for self in [Other()]], (lambda self: self._n)(Other()), self._n
        def main():
            print(Box().peek())
    """,
    "a proxy hands private names on": """
        class Box:
            def __init__(self):
                self._n = 6
        class Proxy:
            def __init__(self, inner):
                self._inner = inner
            def __getattr__(self, name):
                return getattr(self._inner, name)
            def peek(self):
                return self._n
        def main():
            print(Proxy(Box()).peek())
    """,
    "a class is made at run time": """
        class Box:
            def __init__(self):
                self._pad, self._n = 0, 6
        def main():
            class Child(type(Box())):
                def get(self):
                    return self._n
            print(Child().get())
    """,
    "a global starts as an integer": """
        count = 0
        def bump():
            global count
            count += 1
        def main():
            bump()
            bump()
            print(count)
    """,
    "globals of one name change in two modules": """
        from app import late, other
        count = 1
        def main():
            global count
            for count in range(5):
                other.bump()
            print(count, other.count, late.peek())
        --- other
        count = 100
        def bump():
            global count
            count, _ = count + 1, 0
        --- late
        from app import other
        def peek():
            return other.count
    """,
    "a default keeps the value that a global had": """
        size = 1
        double = size * 2
        def get(value=size):
            return value
        def main():
            global size
            size = 7
            print(get(), double, size)
    """,
    "locals hide globals": """
        N = 3
        def argument(N):
            return N
        def comprehension():
            return [N for N in range(N)], N
        def inner():
            def hide():
                N = 8
                return N
            return hide(), N, (lambda N=N + 1: N)()
        def caught():
            try:
                raise ValueError(4)
            except ValueError as N:
                return N.args
        def imported():
            from math import floor as N
            return N(2.5)
        def walrus():
            return [(N := each) for each in (5, 6)], N
        def main():
            print(argument(1), comprehension(), inner(), caught(), imported(), walrus())
    """,
    "a class's names hide globals only in its own body": """
        N = 3
        class Box:
            before = N
            N = N + 1
            after = N
            def get(self):
                return N
        def main():
            print(Box.before, Box.N, Box.after, Box().get())
    """,
    "a local has the name of what is reached through a module": """
        from app import other
        from app.other import table as renamed
        def main():
            table, other_table = 1, 2
            print(other.table, renamed, table, other_table)
        --- other
        table = "global"
    """,
    "one module hides a builtin that another uses": """
        from app import other
        def main():
            print(len("abc"), other.use())
        --- other
        def len(text):
            return "mine"
        def use():
            return len("abc")
    """,
    "one name means different things in different modules": """
        import math as tool
        from math import floor as cut
        from app import other
        def helper():
            return "main"
        def main():
            print(helper(), tool.floor(1.5), cut(2.5), other.use())
        --- other
        import struct as tool
        from math import ceil as cut
        def helper():
            return "other"
        def use():
            floor = 0
            return helper(), tool.calcsize("<I"), cut(2.5), floor
    """,
    "an undefined name stays undefined": """
        from app import other
        def main():
            try:
                print(secret)
            except NameError:
                print("undefined", other.secret)
        --- other
        secret = "text"
    """,
    "arguments are passed by keyword": """
        def area(width, height=2, *rest, scale=1, **more):
            return width * height * scale, rest, sorted(more)
        class Box:
            def __init__(self, content):
                self.content = content
        def main():
            print(area(height=3, width=4), area(1, 2, 3, scale=5, _a=0), Box(content=1).content)
    """,
    "keywords come from a dictionary": """
        def area(width, height):
            return width - height
        def main():
            print(area(**{"hei" + "ght": 1, "wid" + "th": 5}))
    """,
    "keywords go through a name that is also an import's": """
        from math import floor
        def area(width, height):
            return width - height
        def apply(floor):
            return floor(5, **{"height": 1})
        def main():
            print(apply(area), floor(1.5))
    """,
    "an inner function changes an argument, or has one named as a global": """
        step = "global"
        def counter(start):
            def bump(step):
                nonlocal start
                start += step
                return start
            return bump(2), bump(3), step
        def main():
            print(counter(1))
    """,
    "constants keep their meaning in place": """
        from micropython import const
        LOW = -3
        MASK = const((1 << 4) - 1)
        BOTH = const(MASK * 2 | 1)
        ON = True
        HALF = 0.5
        def main():
            print(LOW**2, 2 - LOW, -LOW, MASK.to_bytes(1, "big"), BOTH, ON, HALF, 1 if LOW else 0)
    """,
    "a function that is merely called const": """
        def const(value):
            return value + 1
        def main():
            print(const(1))
    """,
    "formatted text": """
        WIDTH = 6
        def main():
            name, table = "a", {"k": 2.5}
            print(f"{name!r} {{}} {table['k']:.2f} {WIDTH:04d} {name:>{WIDTH}} it's")
    """,
    "what is done at import is done, in order": """
        from app import other
        from app.registry import register, seen
        @register
        def second():
            pass
        def main():
            print([each() for each in seen])
        --- other
        from app.registry import register
        unused = register(lambda: "first")
        --- registry
        seen = []
        def register(function):
            seen.append(function)
    """,
    "assertions hold": """
        def main():
            try:
                assert not __debug__, "checked"
            except AssertionError as error:
                print(error)
    """,
    "viper keeps its types": """
        import micropython
        from micropython import const
        SHIFT = const(2)
        @micropython.viper
        def total(data, count: int) -> int:
            values = ptr8(data)
            found = 0
            for index in range(count):
                found += values[index] << SHIFT
            return found
        def main():
            print(total(b"abc", 3))
    """,
    "a later part is unloaded and loaded again": """
        import sys
        from app.late import Tool
        from app.other import seen
        def main():
            for _ in range(2):
                Tool().use()
                sys.modules.pop("late", None)
            print(seen)
        --- late
        from app import other
        class Tool:
            def use(self):
                other.seen.append(len(other.seen))
        --- other
        seen = []
    """,
}

REFUSED = {
    "a statement at the top": """
        table = {}
        table["a"] = 1  # refused: may only import, and define
        def main():
            print(table)
    """,
    "two names at once": """
        a = b = 1  # refused: one name at a time
        def main():
            print(a, b)
    """,
    "a name is defined twice": """
        size = 1
        double = size * 2
        size = 5  # refused: defined twice
        def main():
            print(double, size)
    """,
    "a conditional definition": """
        TYPE_CHECKING = True
        if TYPE_CHECKING:  # refused: may only import, and define
            size = 1
        def main():
            print(size)
    """,
    "a global that changes is imported": """
        from app.other import bump, count
        def main():
            bump()
            print(count)  # refused: takes a copy
        --- other
        count = 0
        def bump():
            global count
            count += 1
    """,
    "a global is changed through its module": """
        from app import other
        def main():
            other.count = 2  # refused: can only be read
            print(other.count)
        --- other
        count = 0
    """,
    "a module is used as a value": """
        from app import other
        def main():
            print(getattr(other, "count"))  # refused: will not exist
        --- other
        count = 0
    """,
    "a global has no first value": """
        def main():
            global made  # refused: first value
            made = 1
            print(made)
    """,
    "a function is rebound": """
        def act():
            return 1
        def main():
            global act  # refused: first value
            act = lambda: 2
            print(act())
    """,
    "globals are looked up by name": """
        size = 1
        def main():
            print(globals()["size"])  # refused: globals would show
    """,
    "text is evaluated": """
        size = 1
        def main():
            print(eval("size"))  # refused: eval would show
    """,
    "attributes are listed": """
        class Box:
            def __init__(self):
                self._n = 1
        def main():
            print(Box().__dict__)  # refused: __dict__ would show
    """,
    "a renamed class shows its name": """
        from app import other
        class Box:
            pass
        def main():
            print(type(Box()).__name__, type(other.Box()).__name__)  # refused: __name__ would show
        --- other
        class Box:
            pass
    """,
    "an import inside a function": """
        def main():
            from app.other import size  # refused: at the top
            print(size)
        --- other
        size = 1
    """,
    "an outside module is imported only for what it does": """
        import outside  # refused: not known to be built into MicroPython
        def main():
            pass
    """,
    "an outside module calls back with keywords": """
        def area(width, height):
            return width - height
        def main():
            from outside import apply  # refused: not known to be built into MicroPython
            print(apply(area, {"width": 5, "height": 1}))
    """,
    "a PIO program uses a global that the assembler would hide": """
        import rp2
        x = 3
        @rp2.asm_pio()
        def program():
            set(x, 1)  # refused: sees no global
        def main():
            print(program)
    """,
    "an import of everything": """
        from app.other import *  # refused: spell out
        def main():
            print(size)
        --- other
        size = 1
    """,
    "a later part has a global that changes": """
        from app.late import bump
        def main():
            print(bump())
        --- late
        count = 0  # refused: first part
        def bump():
            global count
            count += 1
            return count
    """,
    "a later part keeps a list": """
        from app.late import note
        def main():
            print(note())
        --- late
        seen = []
        def note():
            seen.append(1)  # refused: never unloaded
            return seen
    """,
    "a later part keeps a count in a class": """
        from app.late import Tool
        def main():
            Tool.uses += 1  # refused: never unloaded
            print(Tool.uses)
        --- late
        class Tool:
            uses = 0
    """,
    "a base class is in a later part": """
        from app.late import Base
        class Child(Base):  # refused: loaded later
            pass
        def main():
            print(isinstance(Child(), Base))
        --- late
        class Base:
            pass
    """,
    "a later part copies what may have changed": """
        from app import late, other
        def main():
            other.seen.append(1)
            print(late.copy)
        --- other
        seen = []
        --- late
        from app.other import seen
        copy = tuple(seen)  # refused: may have changed
    """,
}
