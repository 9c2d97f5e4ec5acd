"""A template changes nothing but its own tags, and always ends."""

import pytest

from dse.evaluators import template_sandbox
from dse.evaluators.templates import Templates
from pimdse import InputError

VALUES = {"x": 3, "a": 0.1, "b": 0.2}


@pytest.fixture
def fill(tmp_path):
    def filled(text):
        (tmp_path / "t").write_bytes(text.encode())
        return Templates.load({"out": "t"}, tmp_path, VALUES, "").filled(VALUES, tmp_path)["out"]

    return filled


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n=${#a[@]} x={{ x }} {# note #}.", "n=${#a[@]} x=3 ."),
        ("${#} {{ x }} ${#v} ${v%#}", "${#} 3 ${#v} ${v%#}"),
        (r"\b{#1} {{ x }} {#1 and {#2}} {#} {#note#}", r"\b{#1} 3 {#1 and {#2}} {#} "),
        ("{# of banks} {{ x }}{# note #}", "{# of banks} 3"),
        ("a {#- {{ x }}\n{% if %} -#} b{# a } b #}${# c #}", "ab$"),
        ("{% raw %}${#a} {{ x }}{% endraw %}{{ '{#1}' }}", "${#a} {{ x }}{#1}"),
        ("a\r\n{{ x }}\r\n", "a\r\n3\r\n"),
        ("a\r\nb\nc\r{% if x\r\n -%}\r\n\x1cd{% endif %}", "a\r\nb\nc\rd"),
        ("#!/bin/sh\r\necho {{ x }}\r\n", "#!/bin/sh\necho 3\n"),
        ("{{ a + b }} {{ a + b == 0.3 }} {{ x * a <= 0.3 }} {{ 0.3 // a }}", "0.3 true true 3.0"),
        ("{{ (0.29 * 100) | int }} {{ (x * a * 10) | round(0, 'ceil') }}", "29 3.0"),
        ("{% for i in range(x) if i %}{{ loop.length }}{{ loop.last }}{% endfor %}", "2false2true"),
        ("{{ '%5.2f' % a }}{{ '-' * x }}{{ [1, 2] | join('+') }}{{ 'a' ~ x }}", " 0.10---1+2a3"),
        ("{{ '{:>3}'.format(x) }}{{ 'a' | center(3) }}{{ 'a' + 'b' }}", "  3 a ab"),
    ],
)
def test_what_is_filled_in(fill, text, expected):
    assert fill(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("-x ** 2", "(-x) ** 2", "2 ** x ** 2", "(2 ** x) ** 2", "2 ** -x", "2 ** -x ** 2"),
        *("--x ** 2", "-(-x) ** 2", "1 - x ** 2", "2 * -x ** 2", "-2 ** 2", "(-2) ** x"),
    ],
)
def test_a_power_is_pythons(fill, text):
    assert fill(f"{{{{ {text} }}}}") == str(eval(text, dict(VALUES)))


LOOP = "{% for i in range(99999) %}"
DOUBLING = "{% set n = namespace(v=V) %}" + LOOP + "{% set n.v = n.v OP n.v %}{% endfor %}"


@pytest.mark.parametrize(
    "text",
    [
        LOOP * 3 + "{% endfor %}" * 3,
        "{% set r = range(99999) %}"
        + "{% for i in r if not i %}{% for j in r %}" * 3
        + "{% endfor %}" * 6,
        "{% macro m(n) %}{% if n %}{{ m(n - 1) + m(n - 1) }}{% endif %}{% endmacro %}{{ m(50) }}",
        DOUBLING.replace("V", "'ab'").replace("OP", "~"),
        DOUBLING.replace("V", "[1]").replace("OP", "+"),
        *("{{ 'a' * 10 ** 11 }}", "{{ 10 ** 11 * [0] }}", "{{ 'a' | center(10 ** 11) }}"),
        *("{{ 'a'.ljust(10 ** 11) }}", "{{ '%99999999999d' % 1 }}", "{{ lipsum(10 ** 9) }}"),
        *("{{ '{:99999999999}'.format(1) }}", "{{ '%*d' | format(10 ** 11, 1) }}"),
        "{{ ('a' * 10 ** 6).replace('a', 'b' * 10 ** 6) }}",
        "{{ range(99999) | join('a' * 10 ** 6) }}",
    ],
    ids=lambda text: text[-40:],
)
def test_what_would_not_end_is_stopped(fill, monkeypatch, text):
    monkeypatch.setattr(template_sandbox, "MOST_SECONDS", 0.1)
    monkeypatch.setattr(template_sandbox, "MOST_CHARACTERS", 2**22)
    with pytest.raises(InputError, match=r"^t, line 1: .*(still looping|long\)).*Check its loops"):
        fill(text)
