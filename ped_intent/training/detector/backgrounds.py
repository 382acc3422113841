"""Backgrounds for the detector's training images: views of real streets with their people, and empty strange ones."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.boxes import area, clip_boxes, intersection
from ..augment import log_uniform, pick, pick_from_groups
from .mistakes import Mistake
from .street_folder import Kind, Street

TILE = WIDTH, HEIGHT = 192, 192
SHORTEST = 19  # px of the people that the net learns
TALLEST = 190  # px
TALLEST_FOR_LIGHT = 100  # px, for the light net, which is shown only the smallest people
TALLEST_AT_NIGHT = 140  # px; the night's search reduces large people more, which also takes their blur away
STRANGE_SHARE = 0.05
AROUND_A_PERSON = 0.7  # share of the real views; the rest lie anywhere near the horizon
AROUND_A_RIDER = 0.22  # share of the views round a person; riders are few in the photographs, and many in collisions
LEAN = 0.05  # rad, one sigma: a wide lens that looks up makes people at the sides lean
PEOPLE_POWER = 0.5  # a source is drawn from by this power of its number of people, so that small ones count too
RIDERS_POWER = 0.15  # the same for riders: the largest source shows only bicycles
RIDER_HEIGHTS = 36, 130  # px; the search shows a rider at one of these sizes, and the net is surest there
SHARP_ENOUGH = 24  # px of a person whom a view is made round; a smaller one, enlarged, is just a blot
WITHOUT_CARS = 0.1  # weight of such a picture as scenery
MANY = 80  # riders of a source; fewer would soon be learned by heart

# Views of real streets. A pair is a range to draw from.
CENTRES_FROM = (0.03, 0.2)  # x and y, in shares of the photograph
CENTRES_TO = (0.97, 0.75)  # x and y, in shares of the photograph
SCALES = (0.25, 1.5)  # of a view anywhere
PERSON_SCALES = (0.08, 2.0)  # of one round a person
STRETCHES = (0.82, 1.42)  # sideways
MOST_ENLARGED = 1.7  # times a person's own height
ALWAYS_ALLOWED = 30  # px to which anyone may be enlarged
SMALL_SHARE = 0.35  # of the views round a person, in which they are small
SMALL = 70  # px up to which they are
ASIDE = 85  # px by which the person may be off the view's centre
ABOVE = 45  # px by which the person may be off the view's centre
SOURCE_MARGIN = 1.2  # times the view that is cut out, to leave room for the lean
FILLING_SHARE = 0.6  # of the views round a person, in which the photograph fills the view if their size allows
FILLED = 0.9  # share of the view; a photograph that covers less is laid over another

# Four views in one image, which so teaches several times as many real people for the same work.
QUARTERED_SHARE = 0.55  # of the images round a person
SPLITS = 0.35, 0.65  # where the image is divided, in shares of its sides
QUARTER_HEIGHTS = 0.4, 1.15  # of the person, in heights of their quarter
OFF_MIDDLE = 0.28  # of a quarter's sides, by which they may be off its middle
MISTAKEN_SHARE = 0.2  # of the quarters, which show what an earlier net took for a person
MISTAKEN_SCALES = 0.75, 1.35  # times the scale at which it did
PARKED_SHARE = 0.1  # of the other quarters, which show a two-wheeler that nobody rides
PARKED_HEIGHTS = 0.25, 0.7  # of their quarter
HALF_SEEN = 0.5  # share of a box within its quarter, below which it is ignored

# Views of someone so near that the picture's lower edge cuts them off.
NEAR_SHARE = 0.2  # of the views round a person, and of the quarters
SHOWN_SHARES = 0.33, 0.8  # of their height
NEAR_HEIGHTS = 0.35, 0.95  # of what shows, in heights of the view
NEAR_TALLEST = 1.25  # times the tallest, for their whole height
WIDEST_UPRIGHT = 0.55  # of a person's height; the legs of someone who sits or bends cannot be guessed
HEAD_IN_VIEW = 0.8  # share of such a box's width within its quarter, from which it counts

# Strange backgrounds.
MOSAIC_SHARE = 0.25  # made of clutter
MIXED_SHARE = 0.5  # of the rest, made of two views
FURNISHED_SHARE = 0.5
FURNITURE_COUNTS = (0, 7)
FURNITURE_HEIGHTS = (20, 180)  # px
EMPTY_TRIES = 20  # for a view with nobody in it
EMPTY_SIDES = (90, 400)  # px
EMPTY_ASPECT_SIGMA = 0.35  # a logarithm
TRANSPOSED_SHARE = 0.35
CHANNELS_SWAPPED_SHARE = 0.3
INVERTED_SHARE = 0.2
OWN_CLUTTER = 300  # pieces of the streets that serve as clutter, where none is given
PLAIN_GREY = 110  # the level of a piece, where people leave no room for one


def _as_scenery(streets: Sequence[Street]) -> float:
    """The odds of a source for a view anywhere. Pictures with cars show what the detector will have to pass over."""
    with_cars = sum(each.image.size * (1 if Kind.CAR in each.kinds else WITHOUT_CARS) for each in streets)
    return float(with_cars**0.5)


class _Subjects:
    """The people of some kinds, by source and by photograph: one crowd should not outweigh many streets."""

    def __init__(self, streets: Sequence[Sequence[Street]], power: float, *kinds: Kind, widest: float = np.inf) -> None:
        def wanted(street: Street) -> np.ndarray:
            widths, heights = (street.boxes[:, 2:] - street.boxes[:, :2]).T
            return street.boxes[np.isin(street.kinds, kinds) & (heights >= SHARP_ENOUGH) & (widths / widest <= heights)]

        found = ([(each, wanted(each)) for each in group] for group in streets)
        self.groups = [group for group in ([each for each in group if len(each[1])] for group in found) if group]
        self._odds = np.cumsum([sum(len(boxes) for _, boxes in group) ** power for group in self.groups])

    def pick(self, rng: np.random.Generator) -> tuple[Street, np.ndarray]:
        street, boxes = pick_from_groups(self.groups, self._odds, rng)
        return street, boxes[rng.integers(len(boxes))]


class Backgrounds:
    def __init__(
        self,
        streets: Sequence[Sequence[Street]],
        clutter: Sequence[np.ndarray],
        rng: np.random.Generator,
        mistakes: Sequence[Mistake] = (),
        tallest: float = TALLEST,
        cut_off: bool = True,
    ) -> None:
        """Without `clutter`, pieces of the streets serve. A view round someone shows them up to about `tallest` px.

        Views in which they are `cut_off` help at night. By day they make boxes unsteady, and the legs net does better.
        """
        self._tallest, self._cut_off = tallest, cut_off and tallest > TALLEST_FOR_LIGHT
        self._streets, self.clutter, self._rng, self._mistakes = streets, clutter, rng, mistakes
        self._street_odds = np.cumsum([_as_scenery(group) for group in streets])
        self._people = _Subjects(streets, PEOPLE_POWER, Kind.PEDESTRIAN, Kind.CYCLIST, Kind.PERSON)
        self._upright = _Subjects(streets, PEOPLE_POWER, Kind.PEDESTRIAN, Kind.PERSON, widest=WIDEST_UPRIGHT)
        with_riders = [group for group in streets if sum((each.kinds == Kind.CYCLIST).sum() for each in group) >= MANY]
        self._riders = _Subjects(with_riders, RIDERS_POWER, Kind.CYCLIST)
        self._parked = _Subjects(streets, RIDERS_POWER, Kind.WHEELS)
        if not clutter:
            self.clutter = [np.full((HEIGHT, WIDTH, 3), PLAIN_GREY, np.uint8)]
            self.clutter = [self._empty_view() for _ in range(OWN_CLUTTER)]

    def sample(self) -> Street:
        if self._rng.random() < STRANGE_SHARE:
            return Street(self._strange_background(), np.zeros((0, 4)), np.zeros(0, int))
        around_a_person = self._people.groups and self._rng.random() < AROUND_A_PERSON
        if around_a_person and self._rng.random() < QUARTERED_SHARE:
            return self._quartered()
        if around_a_person and self._wants_someone_near():
            return self._near(TILE)
        return self._view(*(self._around_a_person() if around_a_person else self._anywhere()))

    def scenery(self) -> Street:
        """A view that is not made round anyone."""
        return self._view(*self._anywhere())

    def _quartered(self) -> Street:
        x, y = (self._rng.uniform(*SPLITS, 2) * TILE).astype(int)
        image, boxes, kinds = np.empty((HEIGHT, WIDTH, 3), np.uint8), [], []
        for left, top, right, bottom in (0, 0, x, y), (x, 0, WIDTH, y), (0, y, x, HEIGHT), (x, y, WIDTH, HEIGHT):
            view = self._quarter((right - left, bottom - top))
            image[top:bottom, left:right] = view.image
            seen = clip_boxes(view.boxes, right - left, bottom - top)
            across, down = ((seen[:, 2:] - seen[:, :2]) / (view.boxes[:, 2:] - view.boxes[:, :2]).clip(1)).T
            upper_body = (view.boxes[:, 1] >= 0) & (across > HEAD_IN_VIEW) & (down >= SHOWN_SHARES[0])
            counts = ((across * down > HALF_SEEN) | upper_body) & (view.kinds < Kind.IGNORE)
            boxes.append((np.where(counts[:, None], view.boxes, seen) + [left, top] * 2)[area(seen) > 0])
            kinds.append(np.where(counts, view.kinds, Kind.IGNORE)[area(seen) > 0])
        return Street(image, np.vstack(boxes), np.concatenate(kinds))

    def _quarter(self, size: tuple[int, int]) -> Street:
        rng = self._rng
        if self._wants_someone_near():
            return self._near(size)
        if self._mistakes and rng.random() < MISTAKEN_SHARE:
            street, box, scale = pick(self._mistakes, rng)
            scale *= log_uniform(rng, *MISTAKEN_SCALES)
        elif self._parked.groups and rng.random() < PARKED_SHARE:
            street, box = self._parked.pick(rng)
            scale = min(log_uniform(rng, *PARKED_HEIGHTS) * size[1] / (box[3] - box[1]), MOST_ENLARGED)
        else:
            street, box = (self._riders if self._wants_a_rider() else self._people).pick(rng)
            # By the root, since a quarter already shows people smaller than a whole view does.
            height = log_uniform(rng, *QUARTER_HEIGHTS) * size[1] * (self._tallest / TALLEST) ** 0.5
            scale = min(height / (box[3] - box[1]), MOST_ENLARGED)
        return self._view(
            street, (box[:2] + box[2:]) / 2 + rng.uniform(-1, 1, 2) * OFF_MIDDLE * size / scale, scale, size
        )

    def _wants_someone_near(self) -> bool:
        return self._cut_off and bool(self._upright.groups) and self._rng.random() < NEAR_SHARE

    def _near(self, size: tuple[int, int]) -> Street:
        rng = self._rng
        street, box = (self._riders if self._wants_a_rider() else self._upright).pick(rng)
        own, shown = box[3] - box[1], rng.uniform(*SHOWN_SHARES)
        height = min(rng.uniform(*NEAR_HEIGHTS) * size[1] / shown, NEAR_TALLEST * self._tallest, MOST_ENLARGED * own)
        scale, aside = height / own, rng.uniform(-1, 1) * OFF_MIDDLE * size[0]
        centre = np.array([(box[0] + box[2]) / 2 + aside / scale, box[1] + shown * own - size[1] / 2 / scale])
        return self._view(street, centre, scale, size)

    def _wants_a_rider(self) -> bool:
        return bool(self._riders.groups) and self._rng.random() < AROUND_A_RIDER

    def _anywhere(self) -> tuple[Street, np.ndarray, float]:
        street = pick_from_groups(self._streets, self._street_odds, self._rng)
        centre = self._rng.uniform(CENTRES_FROM, CENTRES_TO) * street.image.shape[1::-1]
        return street, centre, log_uniform(self._rng, *SCALES)

    def _around_a_person(self) -> tuple[Street, np.ndarray, float]:
        rng = self._rng
        riding = self._wants_a_rider()
        street, box = (self._riders if riding else self._people).pick(rng)
        own = box[3] - box[1]
        tallest = np.clip(MOST_ENLARGED * own, ALWAYS_ALLOWED, SMALL if rng.random() < SMALL_SHARE else self._tallest)
        filling = own * HEIGHT / min(street.image.shape[:2])
        shortest = np.clip(filling, SHORTEST + 3, max(tallest / 2, SHORTEST + 3))
        height = log_uniform(rng, shortest if rng.random() < FILLING_SHARE else SHORTEST + 3, tallest)
        if riding:
            height = min(log_uniform(rng, *RIDER_HEIGHTS), MOST_ENLARGED * own, self._tallest)
        scale = np.clip(height / own, *PERSON_SCALES)
        return street, (box[:2] + box[2:]) / 2 + rng.uniform([-ASIDE, -ABOVE], [ASIDE, ABOVE]) / scale, scale

    def _view(self, street: Street, centre: np.ndarray, scale: float, size: tuple[int, int] = TILE) -> Street:
        rng, whole = self._rng, np.array(street.image.shape[1::-1])
        scales = scale * np.array([rng.choice([-1, 1]) * log_uniform(rng, *STRETCHES), 1])
        half = np.minimum(size / abs(scales), whole) / 2
        centre = centre.clip(half, whole - half)
        low, high = (
            (centre - SOURCE_MARGIN * half).clip(0).astype(int),
            np.minimum(centre + SOURCE_MARGIN * half + 1, whole).astype(int),
        )
        source, reduction = street.image[low[1] : high[1], low[0] : high[0]], 1
        while scale * reduction < 0.5 and min(source.shape[:2]) > 3:  # against aliasing
            source, reduction = cv2.resize(source, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 2 * reduction
        linear = np.array([[1, rng.normal(0, LEAN)], [0, 1]]) * scales
        shift = np.array(size) / 2 - linear @ centre
        to_tile = np.column_stack([linear * reduction, shift + linear @ (low + reduction / 2) - 0.5])
        if (whole * abs(scales) < FILLED * np.array(size)).any():
            under = self._empty_view()[: size[1], : size[0]].copy()
            image = cv2.warpAffine(source, to_tile, size, under, borderMode=cv2.BORDER_TRANSPARENT)
        else:
            image = cv2.warpAffine(source, to_tile, size, borderMode=cv2.BORDER_REPLICATE)
        boxes, kinds = (each[street.not_background] for each in (street.boxes, street.kinds))
        centres, sizes = (
            (boxes[:, :2] + boxes[:, 2:]) / 2 @ linear.T + shift,
            (boxes[:, 2:] - boxes[:, :2]) * abs(scales),
        )
        return Street(image, np.hstack([centres - sizes / 2, centres + sizes / 2]), kinds)

    def _strange_background(self) -> np.ndarray:
        """A few thousand streets are soon learned by heart. Turned, inverted and mixed, they are new again."""
        rng = self._rng
        if rng.random() < MOSAIC_SHARE:
            picks = rng.integers(len(self.clutter), size=(2, 3))
            image = np.vstack(
                [
                    np.hstack([cv2.resize(self.clutter[each], (WIDTH // 3, HEIGHT // 2)) for each in row])
                    for row in picks
                ]
            )
        else:
            image, other = self._empty_view(), self._empty_view()
            if rng.random() < MIXED_SHARE:
                mask = (
                    cv2.resize(
                        rng.normal(size=(rng.integers(2, 6), rng.integers(3, 12))).astype(np.float32), (WIDTH, HEIGHT)
                    )
                    * 12
                    + 0.5
                ).clip(0, 1)
                image = cv2.blendLinear(image, other, mask, 1 - mask)
        for _ in range(rng.integers(*FURNITURE_COUNTS) * (rng.random() < FURNISHED_SHARE)):
            _draw_furniture(image, rng)
        return image

    def _empty_view(self) -> np.ndarray:
        rng = self._rng
        for _ in range(EMPTY_TRIES):
            street = pick_from_groups(self._streets, self._street_odds, rng)
            whole = np.array(street.image.shape[1::-1])
            size = np.minimum(
                np.exp(
                    rng.uniform(np.log(EMPTY_SIDES[0]), np.log(EMPTY_SIDES[1])) + rng.normal(0, EMPTY_ASPECT_SIGMA, 2)
                ),
                whole,
            ).astype(int)
            corner = rng.integers(0, whole - size + 1)
            if not intersection(np.append(corner, corner + size)[None], street.boxes[street.not_background]).any():
                view = street.image[corner[1] : corner[1] + size[1], corner[0] : corner[0] + size[0]]
                break
        else:
            view = pick(self.clutter, rng)
        view = cv2.resize(cv2.transpose(view) if rng.random() < TRANSPOSED_SHARE else view, (WIDTH, HEIGHT))
        view = cv2.flip(view, int(rng.integers(-1, 2)))
        view = np.ascontiguousarray(view[..., rng.permutation(3)]) if rng.random() < CHANNELS_SWAPPED_SHARE else view
        return 255 - view if rng.random() < INVERTED_SHARE else view


def _draw_furniture(image: np.ndarray, rng: np.random.Generator) -> None:
    """Windows, posts and signs: upright things of a person's size."""
    (x, y), height = rng.integers(0, [WIDTH, HEIGHT]).tolist(), int(log_uniform(rng, *FURNITURE_HEIGHTS))
    width, layer = max(int(height * rng.uniform(0.04, 0.5)), 1), image.copy()
    colours = (rng.uniform(0, 255, (2, 1)) * rng.uniform(0.5, 1, (2, 3))).tolist()
    for left in range(x, WIDTH, int(width * rng.uniform(1.5, 4)) + 3)[: rng.integers(1, 5)]:
        cv2.rectangle(layer, (left, y - height // 2), (left + width, y + height // 2), colours[0], -1)
        if width < 0.2 * height and rng.random() < 0.5:
            cv2.circle(
                layer,
                (left + width // 2, y - int(height * rng.uniform(0, 0.5))),
                int(height * rng.uniform(0.06, 0.2)),
                colours[1],
                -1,
                cv2.LINE_AA,
            )
    opacity = rng.uniform(0.6, 1)
    cv2.addWeighted(layer, opacity, image, 1 - opacity, 0, image)
