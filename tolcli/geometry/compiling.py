"""A drawing compiled: deviation components as dimensions, play as gaps, and joints as margins."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tolcli.geometry import joints
from tolcli.geometry.errors import CircularDatums, DrawingError, Place
from tolcli.geometry.features.base import Directed
from tolcli.geometry.joints.base import Joint, LooseJoint, RigidJoint, Stated
from tolcli.geometry.parts import Catalogue, Part
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.tolerancing.callout_rules import FORMS
from tolcli.geometry.tolerancing.feature_deviations import FeatureDeviations

_REDUNDANT = (
    "this joint is redundant: earlier ones left it no degree of freedom, so it is left out; move it up, "
    "or make it a fit or clear"
)


class Drawing:
    """Nothing but `faults` may be used if there are any."""

    def __init__(self, parts: Sequence[Part], stated: Sequence[Stated]) -> None:
        self.catalogue = Catalogue(parts)
        self.deviations = FeatureDeviations(self.catalogue)
        self.motions = PartMotions(self.catalogue, self.deviations)
        self.joints: list[Joint] = []
        self.faults: dict[Place, str] = {}
        self.warnings = self.deviations.warnings
        self._has_circle = False
        for feature in self.catalogue.features.values():
            with self._noting(feature.place):
                self.deviations.motion(feature.first)
        for each in stated:
            with self._noting(each.place):
                self.joints.append(joints.KINDS[each.kind](each, self.catalogue))
        for joint in self.joints:
            if isinstance(joint, RigidJoint):
                with self._noting(joint.place):
                    joint.take_degrees_of_freedom(self.motions)
                    if not joint.takes:
                        self.warnings.append((joint.place, _REDUNDANT))
        self.motions.release()
        for joint in self.loose_joints:
            with self._noting(joint.place):
                joint.find_contacts(self.motions)

    @contextmanager
    def _noting(self, place: Place) -> Iterator[None]:
        try:
            yield
        except CircularDatums as error:
            if not self._has_circle:
                self.faults.setdefault(error.place, str(error))
            self._has_circle = True
        except DrawingError as error:
            self.faults.setdefault(error.place, str(error))
        except ValueError as error:
            self.faults.setdefault(place, str(error))

    @property
    def loose_joints(self) -> list[LooseJoint]:
        return [joint for joint in self.joints if isinstance(joint, LooseJoint)]

    @property
    def perfect(self) -> list[str]:
        """The features, other than points, that no callout moves."""
        return [
            name
            for name, feature in self.catalogue.features.items()
            if isinstance(feature.first, Directed) and feature.frames.keys() <= set(FORMS)
        ]

    @property
    def left_out(self) -> list[str]:
        """The callouts of form."""
        features = self.catalogue.features.values()
        return [f"{feature.name}.{key}" for feature in features for key in feature.frames if key in FORMS]

    @property
    def datums(self) -> set[str]:
        return {
            f"{feature.part}.{name}"
            for feature in self.catalogue.features.values()
            for frame in feature.frames.values()
            for datum in frame.datums
            for name in datum.names
        }
