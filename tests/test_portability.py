"""Habits that work on Linux and fail on Windows, where the tests are seldom run."""

import ast

from support import ROOT


def lacks_an_encoding(node):
    match node:
        case ast.Call(ast.Attribute(attr="write_text"), args=[ast.Constant(str(text))], keywords=[]):
            return not text.isascii()
        case ast.Call(ast.Attribute(attr="write_text"), args=[_], keywords=[]):
            return True
        case ast.Call(ast.Attribute(attr="read_text"), args=[], keywords=[]):
            return True
    return False


def test_tests_and_tools_name_the_encoding_of_each_text_file():
    """The default is UTF-8 on Linux, but the locale's code page on Windows."""
    places = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in [*ROOT.glob("tests/**/*.py"), *ROOT.glob("tools/*.py")]
        for node in ast.walk(ast.parse(path.read_bytes()))
        if lacks_an_encoding(node)
    ]
    assert places == []
