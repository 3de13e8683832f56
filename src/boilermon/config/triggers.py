from boilermon.config.quantities import Section


class Triggers(Section): ...
