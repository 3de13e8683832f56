from boilermon.config.quantities import Section


class Files(Section): ...
