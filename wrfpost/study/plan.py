"""Which topics a study can do for which runs, and what must be extracted for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wrfpost.core.errors import WrfpostError
from wrfpost.study.cache import Cache, Wanted
from wrfpost.study.inputs.study import Inputs
from wrfpost.study.needs import Need, Skip
from wrfpost.study.topic import Topic
from wrfpost.study.topics import TOPICS


@dataclass(frozen=True, eq=False)
class Step:
    """One topic for one run, with its needs in each case."""

    topic: Topic
    run: str
    needs: Mapping[str, Sequence[Need]]

    @property
    def wanted(self) -> list[Wanted]:
        return [
            wanted
            for case, needs in self.needs.items()
            for need in needs
            for wanted in Wanted.of(need, self.topic.inputs.pair(case, self.run))
        ]

    def within(self, cache: Cache) -> tuple["Step", list[Skip]]:
        """The step without the needs that it can spare and that were purged unread, and what that changes."""
        spared = [
            need.otherwise
            for case, needs in self.needs.items()
            for need in needs
            if need.otherwise
            and any(map(cache.lost, Wanted.of(need, self.topic.inputs.pair(case, self.run))))
        ]
        kept = {
            case: [need for need in needs if need.otherwise not in spared]
            for case, needs in self.needs.items()
        }
        return Step(self.topic, self.run, kept), spared


@dataclass(frozen=True, eq=False)
class Plan:
    inputs: Inputs
    steps: Sequence[Step]
    skipped: Sequence[Skip]

    @property
    def topics(self) -> list[Topic]:
        """Those that are done for some run."""
        return list(dict.fromkeys(step.topic for step in self.steps))

    def topics_of(self, run: str) -> list[Topic]:
        return [step.topic for step in self.steps if step.run == run]

    @property
    def wanted(self) -> list[Wanted]:
        return [wanted for step in self.steps for wanted in step.wanted]

    def within(self, cache: Cache) -> "Plan":
        """The plan without the optional steps whose fields were purged unread. Any other is an error."""
        steps = []
        skipped = list(self.skipped)
        for whole in self.steps:
            step, spared = whole.within(cache)
            skipped += spared
            loss = next((loss for wanted in step.wanted if (loss := cache.lost(wanted))), None)
            if loss is None:
                steps.append(step)
            elif step.topic.optional:
                skipped.append(Skip(step.topic.title, "not in the cache, and the wrfout files are gone"))
            else:
                raise WrfpostError(
                    f"{loss.message} Restore the file, or undo the change of heights, sites or turbines that "
                    f"calls for a new extract for '{step.topic.name}'."
                )
        return Plan(self.inputs, steps, skipped)


def plan_study(inputs: Inputs) -> Plan:
    """Ask every topic what it needs. It is done for a run only if it can be in every case."""
    steps = []
    skipped: list[Skip] = []
    topics = [kind(inputs) for kind in TOPICS]
    for topic in (topic for topic in topics if topic.wanted):
        for name in [inputs.main.name] if topic.of_reference else inputs.farm_runs:
            needs = {}
            for case in inputs.study.weights:
                answers = list(topic.needs(inputs.pair(case, name)))
                skipped += [answer for answer in answers if isinstance(answer, Skip)]
                met = [answer for answer in answers if isinstance(answer, Need)]
                if met or not answers:
                    needs[case] = met
            if len(needs) == len(inputs.study.weights):
                steps.append(Step(topic, name, needs))
    return Plan(inputs, steps, skipped)
