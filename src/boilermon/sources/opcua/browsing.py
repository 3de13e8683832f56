"""Walks a server's address space for its variables."""

from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from itertools import islice

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIdNames

from boilermon.sources.live import SourceProblem
from boilermon.sources.opcua.session import Session, standard_node
from boilermon.sources.opcua.values import good_value, name_of

_REFERENCES_PER_PAGE = 500
_IDLE_PAGES = 20
_NOT_TAGS = (standard_node("HasProperty"), standard_node("HasHistoricalConfiguration"))
_SERVER = standard_node("Server")


@dataclass(frozen=True, slots=True)
class Variable:
    node: str  # as a tag's ``node`` key takes it
    path: str
    type: str
    value: str
    unit: str
    quality: str
    history: str
    description: str


@dataclass(slots=True)
class _Place:
    node: ua.NodeId
    path: str
    is_variable: bool
    unit_node: ua.NodeId | None = None


async def browse_variables(session: Session, root: ua.NodeId) -> AsyncIterator[Variable]:
    """Those under a node, nearest first and each once, without the server's own diagnostics."""
    namespaces = await session.get_namespace_array()
    kind, name = [
        (await session.good_values([root], attribute))[0]
        for attribute in (AttributeIds.NodeClass, AttributeIds.BrowseName)
    ]
    if kind is None:
        raise SourceProblem(f"the server has no node {_spelling(root, namespaces)}")
    is_variable = kind == ua.NodeClass.Variable
    waiting, seen = deque([_Place(root, name.Name * is_variable, is_variable)]), {root, _SERVER}
    while batch := list(islice(waiting, session.limits["browse"])):
        children = await session.in_batches("browse", batch, lambda b: _children(session, b))
        for references in children:
            parent = waiting.popleft()
            for reference in references:
                node = ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
                if reference.BrowseName.Name == "EngineeringUnits":
                    parent.unit_node = node
                is_elsewhere = getattr(reference.NodeId, "ServerIndex", 0)
                if not (node in seen or is_elsewhere or reference.ReferenceTypeId in _NOT_TAGS):
                    seen.add(node)
                    path = f"{parent.path}/{reference.BrowseName.Name}".lstrip("/")
                    waiting.append(_Place(node, path, reference.NodeClass == ua.NodeClass.Variable))
        for variable in await _described(session, [p for p in batch if p.is_variable], namespaces):
            yield variable


async def _children(session: Session, places: list[_Place]) -> list[list[ua.ReferenceDescription]]:
    wanted = [
        ua.BrowseDescription(
            place.node,
            ua.BrowseDirection.Forward,
            standard_node("HierarchicalReferences"),
            True,
            ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
            ua.UInt32(ua.BrowseResultMask.All),
        )
        for place in places
    ]
    request = ua.BrowseParameters(ua.ViewDescription(), ua.Counter(_REFERENCES_PER_PAGE), wanted)
    request.View.Timestamp = ua.DateTime(1601, 1, 1)  # or a server may look for a view as of now
    return [await _all_pages(session, page) for page in await session.uaclient.browse(request)]


async def _all_pages(session: Session, page: ua.BrowseResult) -> list[ua.ReferenceDescription]:
    found = {reference.NodeId: reference for reference in page.References or ()}
    idle_pages = 0
    while page.ContinuationPoint:
        request = ua.BrowseNextParameters(False, [page.ContinuationPoint])
        (page,) = await session.uaclient.browse_next(request)
        page.StatusCode.check()
        count = len(found)
        found.update((reference.NodeId, reference) for reference in page.References or ())
        if (idle_pages := 0 if len(found) > count else idle_pages + 1) > _IDLE_PAGES:
            raise SourceProblem("the server's pages of nodes do not advance")
    return list(found.values())


async def _described(
    session: Session, places: list[_Place], namespaces: list[str]
) -> list[Variable]:
    nodes = [place.node for place in places]
    unit_nodes = [place.unit_node for place in places if place.unit_node]
    units = dict(zip(unit_nodes, await session.good_values(unit_nodes), strict=True))
    columns = (
        await session.read(nodes),
        await session.good_values(nodes, AttributeIds.DataType),
        await session.may(ua.AccessLevel.HistoryRead, nodes),
        await session.good_values(nodes, AttributeIds.Description),
    )
    return [
        Variable(
            _spelling(place.node, namespaces),
            place.path,
            _type_name(kind, namespaces),
            "" if (value := good_value(data)) is None else f"{value!s:.80}",
            _text(getattr(place.unit_node and units[place.unit_node], "DisplayName", None)),
            name_of(data.StatusCode or ua.StatusCode()),
            "yes" if has_history else "no",
            _text(description),
        )
        for place, data, kind, has_history, description in zip(places, *columns, strict=True)
    ]


def _spelling(node: ua.NodeId, namespaces: list[str]) -> str:
    identifier, index = ua.NodeId(node.Identifier).to_string(), node.NamespaceIndex
    is_spellable = index < len(namespaces) and ";" not in namespaces[index]
    return f"nsu={namespaces[index]};{identifier}" if is_spellable else f"ns={index};{identifier}"


def _type_name(kind: ua.NodeId | None, namespaces: list[str]) -> str:
    if kind is None:
        return ""
    if kind.NamespaceIndex == 0 and isinstance(kind.Identifier, int):
        return str(ObjectIdNames.get(kind.Identifier, ""))
    return _spelling(kind, namespaces)


def _text(text: ua.LocalizedText | None) -> str:
    return getattr(text, "Text", None) or ""
