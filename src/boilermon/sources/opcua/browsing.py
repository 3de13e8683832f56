"""Walks a server's address space to list its variables."""

from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from itertools import islice

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIdNames

from boilermon.sources.live import SourceProblem
from boilermon.sources.opcua.session import OpcUaSession, standard_node
from boilermon.sources.opcua.values import good_value, status_name

_REFERENCES_PER_PAGE = 500
_MAX_IDLE_PAGES = 20
_NOT_TAGS = (standard_node("HasProperty"), standard_node("HasHistoricalConfiguration"))
_SERVER = standard_node("Server")


@dataclass(frozen=True, slots=True)
class Variable:
    """One row of ``boilermon opcua browse``. The field names are its column headings."""

    node: str  # the value for a tag's node key
    path: str
    type: str
    value: str
    unit: str
    quality: str
    history: str
    description: str


@dataclass(slots=True)
class _BrowsedNode:
    node: ua.NodeId
    path: str
    is_variable: bool
    unit_node: ua.NodeId | None = None


async def browse_variables(session: OpcUaSession, root: ua.NodeId) -> AsyncIterator[Variable]:
    """Yield each variable under a node once, breadth first, skipping the server's diagnostics."""
    namespaces = await session.get_namespace_array()
    kind, name = [
        (await session.read_good_values([root], attribute))[0]
        for attribute in (AttributeIds.NodeClass, AttributeIds.BrowseName)
    ]
    if kind is None:
        raise SourceProblem(f"the server has no node {_format_node(root, namespaces)}")
    is_variable = kind == ua.NodeClass.Variable
    queue, seen = deque([_BrowsedNode(root, name.Name * is_variable, is_variable)]), {root, _SERVER}
    while batch := list(islice(queue, session.limits["browse"])):
        children = await session.call_in_batches(
            "browse", batch, lambda b: _browse_children(session, b)
        )
        for references in children:
            parent = queue.popleft()
            for reference in references:
                node = ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
                if reference.BrowseName.Name == "EngineeringUnits":
                    parent.unit_node = node
                is_remote = getattr(reference.NodeId, "ServerIndex", 0)
                if not (node in seen or is_remote or reference.ReferenceTypeId in _NOT_TAGS):
                    seen.add(node)
                    path = f"{parent.path}/{reference.BrowseName.Name}".lstrip("/")
                    queue.append(
                        _BrowsedNode(node, path, reference.NodeClass == ua.NodeClass.Variable)
                    )
        for variable in await _describe(session, [p for p in batch if p.is_variable], namespaces):
            yield variable


async def _browse_children(
    session: OpcUaSession, entries: list[_BrowsedNode]
) -> list[list[ua.ReferenceDescription]]:
    wanted = [
        ua.BrowseDescription(
            entry.node,
            ua.BrowseDirection.Forward,
            standard_node("HierarchicalReferences"),
            True,
            ua.UInt32(ua.NodeClass.Object | ua.NodeClass.Variable),
            ua.UInt32(ua.BrowseResultMask.All),
        )
        for entry in entries
    ]
    request = ua.BrowseParameters(ua.ViewDescription(), ua.Counter(_REFERENCES_PER_PAGE), wanted)
    request.View.Timestamp = ua.DateTime(1601, 1, 1)  # otherwise a server may look for a dated view
    return [await _read_all_pages(session, page) for page in await session.uaclient.browse(request)]


async def _read_all_pages(
    session: OpcUaSession, page: ua.BrowseResult
) -> list[ua.ReferenceDescription]:
    found = {reference.NodeId: reference for reference in page.References or ()}
    idle_pages = 0
    while page.ContinuationPoint:
        request = ua.BrowseNextParameters(False, [page.ContinuationPoint])
        (page,) = await session.uaclient.browse_next(request)
        page.StatusCode.check()
        count = len(found)
        found.update((reference.NodeId, reference) for reference in page.References or ())
        if (idle_pages := 0 if len(found) > count else idle_pages + 1) > _MAX_IDLE_PAGES:
            raise SourceProblem("the server keeps returning the same page of nodes")
    return list(found.values())


async def _describe(
    session: OpcUaSession, entries: list[_BrowsedNode], namespaces: list[str]
) -> list[Variable]:
    nodes = [entry.node for entry in entries]
    unit_nodes = [entry.unit_node for entry in entries if entry.unit_node]
    units = dict(zip(unit_nodes, await session.read_good_values(unit_nodes), strict=True))
    columns = (
        await session.read(nodes),
        await session.read_good_values(nodes, AttributeIds.DataType),
        await session.has_access(ua.AccessLevel.HistoryRead, nodes),
        await session.read_good_values(nodes, AttributeIds.Description),
    )
    return [
        Variable(
            _format_node(entry.node, namespaces),
            entry.path,
            _type_name(kind, namespaces),
            "" if (value := good_value(data)) is None else f"{value!s:.80}",
            _text(getattr(entry.unit_node and units[entry.unit_node], "DisplayName", None)),
            status_name(data.StatusCode or ua.StatusCode()),
            "yes" if has_history else "no",
            _text(description),
        )
        for entry, data, kind, has_history, description in zip(entries, *columns, strict=True)
    ]


def _format_node(node: ua.NodeId, namespaces: list[str]) -> str:
    identifier, index = ua.NodeId(node.Identifier).to_string(), node.NamespaceIndex
    can_use_uri = index < len(namespaces) and ";" not in namespaces[index]
    return f"nsu={namespaces[index]};{identifier}" if can_use_uri else f"ns={index};{identifier}"


def _type_name(kind: ua.NodeId | None, namespaces: list[str]) -> str:
    if kind is None:
        return ""
    if kind.NamespaceIndex == 0 and isinstance(kind.Identifier, int):
        return str(ObjectIdNames.get(kind.Identifier, ""))
    return _format_node(kind, namespaces)


def _text(text: ua.LocalizedText | None) -> str:
    return getattr(text, "Text", None) or ""
