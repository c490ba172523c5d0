"""The connections of a whole evening. Shows that address the same receiver share one."""

import time
from collections import Counter
from collections.abc import Callable, Collection

from ..cues.model import Show
from ..outputs.link import Link


class Switchboard:
    def __init__(self, report: Callable[[str], None], fast: bool) -> None:
        self.muted = False
        self.origin = time.monotonic()
        """When the input's clock stood at zero, on the monotonic one."""
        self._report, self._fast = report, fast
        self._links: dict[tuple[str, int], Link] = {}

    @property
    def has_links(self) -> bool:
        return bool(self._links)

    def connect(self, show: Show) -> dict[str, Link]:
        """A link for each output of a show, by its name. Raises for one that is set up wrongly."""
        links, seen = {}, Counter[str]()
        for destination in show.destinations:
            connection = show.connections.get(destination.name, destination.name)
            seen[connection] += 1  # within one show, each output keeps a thread of its own
            if (key := (connection, seen[connection])) not in self._links:
                self._links[key] = Link(destination, self._report, self._fast)
            links[destination.name] = self._links[key]
        for link in links.values():
            link.wait_until_tried()
        return links

    def set_time(self, input_time: float, monotonic_time: float) -> None:
        self.origin = monotonic_time - input_time

    def keep_only(self, links: Collection[Link]) -> None:
        """Closes the others."""
        unused = [self._links.pop(key) for key, link in list(self._links.items()) if link not in links]
        for link in unused:
            link.finish()
        for link in unused:
            link.join()

    def close(self) -> None:
        self.keep_only(())
