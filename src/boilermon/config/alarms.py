from boilermon.config.quantities import Section


class Alarms(Section): ...
