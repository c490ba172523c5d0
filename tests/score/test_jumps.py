import random

import pytest

from scorefollow.score.order import written_order
from tests.score.notation import BACKWARD, FINAL, FORWARD, direction, ending, musicxml, note, time, words

N = note()
THRICE = '<barline><repeat direction="backward" times="3"/></barline>'
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")
FIRST, SECOND = ending(1, N + BACKWARD), ending(2, N)
KEPT = '<barline><repeat direction="backward" after-jump="yes"/></barline>'
DOUBLE = "<barline><bar-style>light-light</bar-style></barline>"
FINE, DA_CAPO = words("Fine"), words("D.C.")


def headed(text, beats=0):
    return (time(beats) if beats else "") + words(text) + note(length=beats or 4)


ORDERS = {
    "repeat": ([N, FORWARD + N, N + BACKWARD, N], "123234"),
    "three times": ([N + THRICE, N], "1112"),
    "no start signs": ([N, N + BACKWARD, N, N + BACKWARD], "12123434"),
    "no end sign": ([N, FORWARD + N, N], "123"),
    "nested": ([FORWARD + N, FORWARD + N + BACKWARD, N + BACKWARD], "12231223"),
    "nested from the opening": ([N, FORWARD + N + BACKWARD, N + BACKWARD], "12231223"),
    "endings": ([N, FIRST, SECOND, N], "12134"),
    "first ending alone": ([N, FIRST, N], "1213"),
    "first ending drawn short": ([N, ending(1, N), N + BACKWARD, SECOND], "12314"),
    "shared ending": ([N, ending("1, 2", N + BACKWARD), ending(3, N)], "121213"),
    "three endings": ([N, FIRST, ending(2, N + BACKWARD), ending(3, N)], "121314"),
    "alternating": ([N, ending("1,3", N + BACKWARD), ending(2, N + BACKWARD), ending(4, N)], "12131214"),
    "repeat from a second ending": ([N, FIRST, ending(2, FORWARD + N), N + BACKWARD], "1213434"),
    "two sets": ([N, FIRST, SECOND, N, FIRST, SECOND], "12134546"),
    "da capo": ([N + BACKWARD, N + words("Fine"), N + words("D.C. al Fine")], "112312"),
    "da capo by sound": ([N + '<sound fine="yes"/>', N + '<sound dacapo="yes"/>'], "121"),
    "last ending after da capo": ([N, FIRST, SECOND + words("Fine"), N + words("Da Capo")], "1213413"),
    "repeat before da capo": ([N + words("Fine"), FORWARD + N + words("D.C.") + BACKWARD], "1221"),
    "minuet with no fine": ([N, words("Trio") + N + words("Menuetto D.C.")], "121"),
    "dal segno al coda": (
        [N, SEGNO + N + words("To Coda"), N + words("D.S. al Coda"), CODA + N],
        "12324",
    ),
    "two coda signs": ([SEGNO + N, N + CODA, N + words("D.S. al Coda"), CODA + N], "123124"),
    "then the coda": ([N + words("Fine"), N + words("D.C. e poi la Coda"), words("Coda") + N], "1213"),
    "named signs": (
        [
            '<sound segno="a"/>' + N,
            '<sound segno="b"/>' + N + '<sound tocoda="c"/>',
            N + '<sound dalsegno="a"/>',
            N,
            '<sound coda="c"/>' + FORWARD + N + BACKWARD,
        ],
        "1231255",
    ),
    "words that are no jumps": ([N + words("pp sin al fine"), N + words("cue 4 DS wash")], "12"),
    "a movement goes back to its own start": (
        [N + FINAL, words("Presto") + N + words("Fine"), N + words("D.C.") + FINAL, words("Largo") + N],
        "12324",
    ),
    "movements known by their headings": (
        [
            headed("Allegro", 4),
            headed("Allegretto", 3) + FINE,
            headed("Trio") + DA_CAPO,
            headed("Presto", 2),
            N,
        ],
        "123245",
    ),
    "a movement that ends on a repeat sign": (
        [headed("Allegro", 4) + BACKWARD, headed("Scherzo", 3), headed("Trio") + DA_CAPO, headed("Finale")],
        "112324",
    ),
    "an aria whose middle has its own tempo": (
        [headed("Allegro", 4) + FINE, headed("Largo", 3), N + DA_CAPO],
        "1231",
    ),
    "the same with no fine": ([headed("Allegro", 4) + BACKWARD, headed("Largo", 3), N + DA_CAPO], "1123123"),
    "a slow opening": ([headed("Adagio", 4), headed("Allegro", 3) + FINE, N + DA_CAPO], "12312"),
    "a da capo that names its heading": (
        [N, headed("Minuet"), headed("Trio") + words("Menuetto D.C.")],
        "1232",
    ),
    "words that start a bar early": (
        [N, headed("Trio") + words("Menuetto da capo"), N + BACKWARD],
        "1231231",
    ),
    "a pair of dances": ([headed("Gavotte I"), headed("Gavotte II") + words("Gavotte I da capo")], "121"),
    "a pair with a final bar line between": (
        [headed("Bourrée I", 4) + FINAL, headed("Bourrée 2", 4) + DA_CAPO + FINAL, headed("Gigue", 3)],
        "1213",
    ),
    "two trios": ([N + FINE, headed("Trio I") + DA_CAPO, headed("Trio II") + DA_CAPO], "12131"),
    "a start sign whose section was closed": (
        [FORWARD + N + DOUBLE, FORWARD + N + BACKWARD, N + BACKWARD],
        "12233",
    ),
    "a repeat kept after the jump": ([N + KEPT, N + BACKWARD + FINE, N + DA_CAPO], "11223112"),
    "with its endings": ([N, ending(1, N + KEPT), SECOND + FINE, N + DA_CAPO], "121341213"),
    "with the fine inside it": ([N + FINE, N + KEPT, N + DA_CAPO], "12123121"),
    "kept in words": ([N + BACKWARD + FINE, N + words("D.C. con ripetizione")], "11211"),
    "not kept in words": ([N + BACKWARD + FINE, N + words("D.C. senza replica")], "1121"),
    "a count in words": ([N + words("Play 4 times") + BACKWARD, N], "11112"),
    "a count at the start": ([N, FORWARD + words("(3x)") + N, N, N + BACKWARD], "1234234234"),
    "a count of an inner repeat": (
        [FORWARD + N, FORWARD + words("x3") + N + BACKWARD, N + BACKWARD],
        "1222312223",
    ),
    "words that are no count": ([N + words("3x only") + words("2nd time") + BACKWARD], "11"),
    "a count among other words": ([N + words("Play this section three times, cresc.") + BACKWARD], "111"),
    "a count as a mark": ([N + direction("<rehearsal>Solos 4x</rehearsal>") + BACKWARD], "1111"),
    "a chart's first time": ([N + words("1x") + BACKWARD], "11"),
    "a count over two endings": ([words("Play 3 times") + N, FIRST, SECOND], "121213"),
    "taking repeats": ([N + BACKWARD + FINE, N + words("D.C. (take repeats)")], "11211"),
    "not taking them": ([N + BACKWARD + FINE, N + words("D.C. (don't take repeats)")], "1121"),
    "a pair that the da capo names": ([headed("Tanz I"), headed("Tanz II") + words("Tanz I da capo")], "121"),
    "a French pair": (
        [N, headed("1er Rigaudon"), headed("Deuxième Rigaudon") + words("Premier Rigaudon da capo")],
        "1232",
    ),
    "a pair with numbers before": ([headed("1. Menuet"), headed("2. Menuet") + DA_CAPO], "121"),
    "verses are no pair": ([headed("Verse 1"), headed("Verse 2") + DA_CAPO], "1212"),
    **{
        f"movements headed {second}": (
            [headed(first, 4), headed(second, 3), headed("Trio") + DA_CAPO, headed(third, 2)],
            "12324",
        )
        for first, second, third in [
            ("I. Allegro", "II. Menuetto", "III. Presto"),
            ("Allegro", "Tempo di Menuetto", "Poco adagio"),
            ("Bewegt", "Nicht zu schnell", "Kräftig"),
            ("I", "II", "III"),
            ("1. Satz", "2. Satz", "3. Satz"),
        ]
    },
    "a new meter inside a minuet": (
        [headed("Menuetto", 3), headed("Tempo I", 2), headed("Trio") + DA_CAPO, headed("Finale", 4)],
        "123124",
    ),
    "a coda on the third time": (
        [N + '<sound tocoda="c" time-only="3"/>', N + '<sound dacapo="yes" time-only="1, 2"/>', CODA + N],
        "121213",
    ),
    "a way out of a plain repeat": ([N + '<sound fine="yes" time-only="2"/>', N + BACKWARD], "121"),
}


@pytest.mark.parametrize(("bars", "order"), ORDERS.values(), ids=ORDERS)
def test_written_order(load, bars, order):
    assert "".join(str(index + 1) for index in written_order(load(musicxml(bars)))) == order


def test_ambiguous_repeats_allow_each_reading(load):
    def moves(*bars):
        return {(jump.source, jump.target, jump.times) for jump in load(musicxml(bars)).jumps}

    assert moves(N + BACKWARD, N + BACKWARD) == {(0, 0, 1), (1, 1, 1), (1, 0, 0)}
    assert moves(N, FORWARD + N, N) == {(2, 1, 0)}
    assert moves(FORWARD + N, FORWARD + N + BACKWARD, N + BACKWARD) == {
        (1, 1, 1),
        (2, 0, 1),
        (2, 2, 0),
        (0, 0, 0),
    }


def test_movements_that_run_together_can_be_chosen(load):
    bars = [
        headed("Adagio", 4),
        headed("Allegro", 2),
        headed("Andante", 3),
        headed("Menuetto", 3),
        headed("Presto", 2),
    ]
    assert load(musicxml(bars)).movements == (0, 2, 3, 4)
    assert load(musicxml([*bars[:3], bars[4]])).movements == (0,)


@pytest.mark.parametrize(("plan", "order"), [("A,A,B,A", [0, 0, 1, 0]), ("A,B", [0, 1]), ("A,Z", [0, 0, 1])])
def test_a_kern_list_of_sections_overrules_the_signs(load, plan, order):
    assert written_order(load(f"**kern\n*>[{plan}]\n*>A\n=1\n1c\n=2:|!\n*>B\n1d\n==\n*-\n")) == order


def test_any_muddle_of_signs_gives_an_order_that_ends_and_keeps_to_the_jumps(load):
    chance = random.Random(1)
    signs = [FORWARD, BACKWARD, THRICE, FINAL, SEGNO, CODA, *map(words, ["Fine", "D.C.", "D.S.", "To Coda"])]
    signs += [ending(number, "") for number in ("1", "2", "3", "1,2", "")]
    signs += [KEPT, time(3), *map(words, ["Menuetto", "Trio", "Presto", "Men. D.C.", "3x"])]
    signs += [f'<sound {name}="yes" time-only="2"/>' for name in ("dacapo", "fine", "tocoda")]
    for _ in range(300):
        bars = [N + "".join(chance.sample(signs, chance.randrange(3))) for _ in range(9)]
        for score in (load(musicxml(bars)), load(musicxml(bars), bars="3-7")):
            order, count = written_order(score), len(score.bars)
            allowed = {(jump.source, jump.target) for jump in score.jumps}
            assert all(0 <= source < count and 0 <= target <= count for source, target in allowed)
            assert all(
                b == a + 1 or (a, b) in allowed for a, b in zip(order, [*order[1:], count], strict=True)
            )


def test_a_count_that_is_not_understood_is_said(load):
    (doubt,) = load(musicxml([N + words("drums join, 4 times round") + BACKWARD])).doubts
    assert "how often to repeat" in doubt.text
