from boilermon.config.quantities import Section


class Material(Section): ...
