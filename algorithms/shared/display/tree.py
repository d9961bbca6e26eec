"""Groups in the layer panel: a map with its shading, and a suite of maps."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeNode, QgsMapLayer, QgsProject

# On a group of ours: what it is, and for a suite the run that made it. On a member of a suite: its place there.
KIND, RANK = "eqlayer/group", "eqlayer/rank"
SHADED = "shaded"
IS_SHADING = "eqlayer/shading"


def step_out(layer: QgsMapLayer, project: QgsProject) -> None:
    """QGIS puts a new layer just above the current one, which may be under another map's shading."""
    node = project.layerTreeRoot().findLayer(layer)
    outermost = node
    while outermost is not None and _kind(outermost.parent()):
        outermost = outermost.parent()
    if outermost is not node:
        _move(node, outermost.parent(), _index(outermost))


def set_shading(layer: QgsMapLayer, shade: QgsMapLayer | None, project: QgsProject) -> None:
    """One box then shows or hides both. Any earlier shading of this map goes."""
    node = project.layerTreeRoot().findLayer(layer)
    group = node.parent()
    if _kind(group) == SHADED:
        earlier = [one.layer() for one in group.findLayers() if one.layer() and one.layer().customProperty(IS_SHADING)]
        project.removeMapLayers([one.id() for one in earlier])
    elif shade is None:
        return
    else:
        group = _wrap(node, SHADED)
    group.setName(layer.name())
    if shade is not None:
        shade.setCustomProperty(IS_SHADING, True)
        project.addMapLayer(shade, False)
        group.insertLayer(0, shade).setExpanded(False)


def join_suite(layer: QgsMapLayer, project: QgsProject, suite: str, title: str, rank: int) -> QgsMapLayer:
    """The maps load in any order. One of them shows at a time, to begin with the first, which is returned."""
    node = project.layerTreeRoot().findLayer(layer)
    node = node.parent() if _kind(node.parent()) == SHADED else node
    if _kind(node.parent()):
        node.parent().setName(title)
        return layer
    node.setCustomProperty(RANK, rank)
    node.setExpanded(not rank)
    group = next((one for one in node.parent().findGroups() if _kind(one) == suite), None)
    if group is None:
        group = _wrap(node, suite)
        group.setName(title)
    else:
        _move(node, group, sum(int(one.customProperty(RANK, 0)) < rank for one in group.children()))
    group.setIsMutuallyExclusive(False)
    group.setIsMutuallyExclusive(True, 0)
    group.setItemVisibilityChecked(True)
    return next(one.layer() for one in group.findLayers() if not one.layer().customProperty(IS_SHADING))


def _kind(node: QgsLayerTreeNode | None) -> str:
    return "" if node is None else str(node.customProperty(KIND, ""))


def _index(node: QgsLayerTreeNode) -> int:
    return int(node.parent().children().index(node))


def _wrap(node: QgsLayerTreeNode, kind: str) -> QgsLayerTreeGroup:
    group = node.parent().insertGroup(_index(node), "")
    group.setCustomProperty(KIND, kind)
    _move(node, group, 0)
    return group


def _move(node: QgsLayerTreeNode, group: QgsLayerTreeGroup, index: int) -> None:
    """The copy comes first, since QGIS drops a layer whose last node is removed."""
    group.insertChildNode(index, node.clone())
    node.parent().removeChildNode(node)
