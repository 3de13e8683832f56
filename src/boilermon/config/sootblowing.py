from boilermon.config.quantities import Section


class Sootblowing(Section): ...
