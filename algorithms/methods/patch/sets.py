"""Sets: outputs that meet each other. All start from one arrangement, and each seed renews it within its border.

For Wang tiles, a strip across each edge is renewed first, or not, by one bit of the seed. A tile's top edge and the
bottom edge of the tile above get the same splices, since they lie one whole turn apart on the same arrangement.
"""

from dataclasses import replace

from texloom.algorithms.core.errors import RequestError
from texloom.algorithms.core.geometry import Canvas, Region
from texloom.algorithms.core.joins import SHARED_PIXELS, Mending
from texloom.algorithms.core.nodes import STRIDE
from texloom.algorithms.methods.patch.parameters import PatchParams
from texloom.algorithms.methods.patch.parts import SIZE, WRAPS
from texloom.algorithms.methods.patch.plan import Arrangement, Plan, Planner, RecentPlans
from texloom.algorithms.methods.patch.splicing.rounds import Span, Stage, key_of

SMALLEST = 128  # pixels; a shorter side would be all border
TOP, RIGHT, BOTTOM, LEFT = range(4)  # the seed's bits
_BORDER_LEVELS = 3
_STRIP = 0.2  # of the exemplar's side: how far a Wang edge's splices reach into a tile


def check_set(shape: tuple[int, ...], params: PatchParams, canvas: Canvas) -> None:
    asked, sides = f"edges={params.edges}", [k for k in range(2) if canvas[2 + k]]
    if not sides:
        raise RequestError(f"{asked} makes outputs meet across the wrap, but wrap is off. Leave one of them out.")
    if not params.variation:
        raise RequestError(f"{asked} needs its seeds to differ, but variation is 0. Raise it.")
    if min(canvas[k] for k in sides) < SMALLEST:
        raise RequestError(f"{asked} leaves no room to vary in {canvas.width}x{canvas.height}. Give {SMALLEST} a side.")
    if params.edges == "exemplar" and any(canvas[k] % shape[k] for k in range(2)):
        raise RequestError(
            f"{asked} needs a multiple of the exemplar's size, {shape[1]}x{shape[0]}, not "
            f'{canvas.width}x{canvas.height}. Give a size such as "same" or "200%", or use edges=shared.'
        )


def mending_of_set(levels: int, params: PatchParams, canvas: Canvas) -> Mending:
    side = min(canvas[k] for k in range(2) if canvas[2 + k])
    return Mending(levels, min(max((side // 128).bit_length(), 1), _BORDER_LEVELS, levels), params.edges != "wang")


def neighbours(seed: int) -> tuple[int, int]:
    """The seeds of a Wang tile that may lie below this one, and of one that may lie to its right."""
    return (seed >> BOTTOM & 1) << TOP, (seed >> RIGHT & 1) << LEFT


def plan_member(
    planner: Planner, params: PatchParams, canvas: Canvas, region: Region, seed: int, recent: RecentPlans, levels: int
) -> Plan:
    """`levels` of mending reach the border, so it must be wider than they are."""
    features, common = planner.features, replace(params, edges="own")
    if params.edges == "exemplar":
        if open_axes := [name for k, name in enumerate("yx") if canvas[2 + k] and not features.parts[0, WRAPS + k]]:
            raise RequestError(
                f"edges=exemplar needs an exemplar that tiles, and this one does not along {' or '.join(open_axes)}. "
                "Run tileable on it first, or use edges=shared."
            )
        common = replace(common, layout="keep", variation=0.0, edges="exemplar")
    base = Arrangement(planner, common, canvas, 0, recent)
    gap, axes = features.gap, base.splicer.axes
    border = -(-(SHARED_PIXELS + ((1 << levels) + 3) * STRIDE) // gap) + (gap > STRIDE)
    rounds = params.varying(planner.keeps)

    def within(number: int, nodes: int) -> Span | None:
        return (nodes, axes[number].count(gap) - nodes) if axes[number].wrap else None

    stages = []
    shortest = min(axis.count(gap) for axis in axes if axis.wrap)
    depth = min(int(_STRIP * features.parts[:, SIZE : SIZE + 2].min()) // gap, shortest // 7)
    depth = min(max(depth, border + 2), shortest // 4)
    for bit, number, turns in ((TOP, 0, 0), (BOTTOM, 0, 1), (LEFT, 1, 0), (RIGHT, 1, 1)):
        if params.edges == "wang" and seed >> bit & 1 and axes[number].wrap:
            line = turns * axes[number].count(gap)
            across, along = (line - depth, line + depth), within(1 - number, max(depth, border))
            limits = (along, across) if number else (across, along)
            stages.append(Stage([each._replace(enough=0.05) for each in rounds], key_of(number), limits))
    stages.append(Stage(rounds, key_of(seed, 2), (within(0, border), within(1, border))))
    if params.edges != "wang":
        return base.changed(region, stages, (params, seed))
    inside = region.overlap(canvas.region) or region
    return base.changed(inside, stages, None, replace(base.splicer, unrolled=True))
