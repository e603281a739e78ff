"""A drawing compiled: deviation components as dimensions, play as gaps, and joints as margins."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tolcli.errors import listing
from tolcli.geometry import joints
from tolcli.geometry.errors import CircularDatums, DrawingError, Place
from tolcli.geometry.features.base import Directed
from tolcli.geometry.gauged_position import gauged_position
from tolcli.geometry.joints.base import Joint, LooseJoint, RigidJoint, Stated
from tolcli.geometry.parts import Catalogue, Part
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.tolerancing.callout_rules import is_modelled
from tolcli.geometry.tolerancing.feature_deviations import FeatureDeviations
from tolcli.model.formula.nodes import Node


class Drawing:
    """Nothing but `faults` may be used if there are any."""

    def __init__(
        self,
        parts: Sequence[Part],
        stated: Sequence[Stated],
        on_high_points: bool = True,
        standard: str = "asme",
    ) -> None:
        """`on_high_points` is for plane datums. Each joint says it for itself."""
        self.catalogue = Catalogue(parts)
        self.deviations = FeatureDeviations(self.catalogue.as_typed(), on_high_points, standard)
        self.motions = PartMotions(self.catalogue, self.deviations)
        self.joints: list[Joint] = []
        self.faults: dict[Place, str] = {}
        self.warnings = self.deviations.warnings
        self._has_circle = False
        for feature in self.catalogue.features.values():
            with self._noting(feature.place):
                self.deviations.motion(feature.first)
        if not self.faults and not self._has_circle:
            self.deviations.finish()
        for each in stated:
            with self._noting(each.place):
                self.joints.append(joints.KINDS[each.kind](each, self.catalogue))
        self.rigid_groups = _acting_together(self.joints)
        for group in self.rigid_groups:
            self._place_by(group)
        self.motions.release()
        for joint in self.loose_joints:
            with self._noting(joint.place):
                joint.find_contacts(self.motions)
        if not self.faults:
            self._warn_of_joints()

    def _place_by(self, group: Sequence[RigidJoint]) -> None:
        first = group[0]
        for joint in group[1:]:
            with self._noting(joint.place):
                joint.misses(self.motions)  # so that a fault of its own is told at its own line
        if any(joint.place in self.faults for joint in group):
            return
        with self._noting(first.place):
            takes = self.motions.settle(first.fit(group, self.motions), *first.parts)
            for joint in group:
                joint.takes = takes

    def _warn_of_joints(self) -> None:
        met = {member for joint in self.joints for pair in joint.pairs for member in pair}
        for joint in self.joints:
            self.warnings += [(joint.place, warning) for warning in joint.warnings()]
            if idle := [member.name for member in joint.members if member not in met]:
                verb = "meets" if len(idle) == 1 else "meet"
                message = f"{listing(idle)} {verb} nothing in this joint; check the places of both patterns"
                self.warnings.append((joint.place, message))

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

    def gauged_position(self) -> dict[str, Node]:
        return gauged_position(self.loose_joints, self.motions)

    @property
    def perfect(self) -> list[str]:
        """The features, other than points, that no callout moves."""
        return [
            name
            for name, feature in self.catalogue.features.items()
            if isinstance(feature.first, Directed)
            and not any(is_modelled(feature, key) for key in feature.frames)
        ]

    @property
    def left_out(self) -> list[str]:
        """The callouts of form that stay within a size or a zone."""
        features = self.catalogue.features.values()
        return [
            f"{feature.name}.{key}"
            for feature in features
            for key in feature.frames
            if not feature.like and not is_modelled(feature, key)
        ]


def _acting_together(all_joints: Sequence[Joint]) -> list[list[RigidJoint]]:
    """The rigid joints in order. Some that follow each other between the same two parts act as one."""
    groups: list[list[RigidJoint]] = []
    for joint in all_joints:
        if not isinstance(joint, RigidJoint):
            continue
        last = groups[-1][-1] if groups else None
        if last and set(last.parts) == set(joint.parts) and joint.acts_with(last):
            groups[-1].append(joint)
        else:
            groups.append([joint])
    return groups
