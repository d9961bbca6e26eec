"""Groups in the layer panel: a map with its shading, and a suite of maps."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsLayerTreeNode, QgsMapLayer, QgsProject, QgsRasterLayer

KIND = "eqlayer/group"  # On a group of ours: what it is, and for a suite the run that made it.
RANK = "eqlayer/rank"  # On a member of a suite: its place there.
SHADED = "shaded"
# On a result that has found its place, and stays wherever the user moves it.
PLACED = "eqlayer/placed"
# On a shading layer: its map's id.
SHADING_OF = "eqlayer/shading_of"


def map_of(layer: QgsMapLayer) -> QgsMapLayer:
    """Return the layer itself, or the map that it shades. Asked for a file's layer, QGIS may find either."""
    project = layer.project()
    return (project.mapLayer(layer.customProperty(SHADING_OF, "")) if project is not None else None) or layer


def step_out(layer: QgsMapLayer, project: QgsProject) -> None:
    """Move a new layer out of our groups. QGIS puts it just above the current one, which may be under a shading."""
    if layer.customProperty(PLACED) or layer.customProperty(SHADING_OF):
        return
    node = project.layerTreeRoot().findLayer(layer)
    outermost = node
    while outermost is not None and _kind(outermost.parent()):
        outermost = outermost.parent()
    if outermost is not node:
        # A suite unticks whatever joins it.
        _move(node, outermost.parent(), _index(outermost)).setItemVisibilityChecked(True)


def raise_features(layers: Sequence[QgsMapLayer], project: QgsProject) -> None:
    """Move the features among one run's layers above its maps, which would hide them. They load in any order."""
    root = project.layerTreeRoot()
    maps = [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
    for layer in (layer for layer in layers if layer not in maps):
        order = [node.layer() for node in root.findLayers()]
        top = next((one for one in order if one in maps or one is layer), layer)
        if top is not layer and layer in order:
            node = root.findLayer(top)
            while _kind(node.parent()):
                node = node.parent()
            _move(root.findLayer(layer), node.parent(), _index(node))


def follow_colours(node: QgsLayerTreeNode) -> None:
    """Show or hide a shading with its map. Alone it would fall on the map below, and pass for that one's relief."""
    if _kind(node.parent()) == SHADED and not _is_shading(node):
        for shade in filter(_is_shading, node.parent().children()):
            shade.setItemVisibilityChecked(node.itemVisibilityChecked())


def remove_lone_shading(group: QgsLayerTreeGroup) -> None:
    """Remove every shading in this group whose map has gone."""
    for child in group.findGroups():
        if _kind(child) == SHADED and all(map(_is_shading, child.children())):
            group.removeChildNode(child)
        else:
            remove_lone_shading(child)


def set_shading(layer: QgsMapLayer, shade: QgsMapLayer | None, project: QgsProject) -> None:
    """Group the map with its shading, so that one box shows or hides both. Any earlier shading of it goes."""
    node = project.layerTreeRoot().findLayer(layer)
    group = node.parent()
    if _kind(group) == SHADED:
        project.removeMapLayers([one.layerId() for one in filter(_is_shading, group.children())])
    elif shade is None:
        return
    else:
        group = _wrap(node, SHADED)
    group.setName(layer.name())
    if shade is not None:
        shade.setCustomProperty(SHADING_OF, layer.id())
        project.addMapLayer(shade, False)
        group.insertLayer(0, shade).setExpanded(False)
        follow_colours(project.layerTreeRoot().findLayer(layer))


def join_suite(layer: QgsMapLayer, project: QgsProject, suite: str, title: str, rank: int) -> QgsMapLayer:
    """Put the map at its `rank` in its suite's group, and return the suite's first map, which alone is shown.

    The maps load in any order.
    """
    node = project.layerTreeRoot().findLayer(layer)
    node = node.parent() if _kind(node.parent()) == SHADED else node
    if _kind(node.parent()):
        node.parent().setName(title)
        return layer
    node.setCustomProperty(RANK, rank)
    group = next((one for one in node.parent().findGroups() if _kind(one) == suite), None)
    if group is None:
        group = _wrap(node, suite)
        group.setName(title)
    else:
        _move(node, group, sum(int(one.customProperty(RANK, 0)) < rank for one in group.children()))
    for index, member in enumerate(group.children()):
        member.setExpanded(not index)
    group.setIsMutuallyExclusive(False)
    group.setIsMutuallyExclusive(True, 0)
    group.setItemVisibilityChecked(True)
    return next(one.layer() for one in group.findLayers() if not _is_shading(one))


def _kind(node: QgsLayerTreeNode | None) -> str:
    return "" if node is None else str(node.customProperty(KIND, ""))


def _is_shading(node: QgsLayerTreeNode) -> bool:
    return (
        isinstance(node, QgsLayerTreeLayer)
        and node.layer() is not None
        and bool(node.layer().customProperty(SHADING_OF))
    )


def _index(node: QgsLayerTreeNode) -> int:
    return int(node.parent().children().index(node))


def _wrap(node: QgsLayerTreeNode, kind: str) -> QgsLayerTreeGroup:
    group = node.parent().insertGroup(_index(node), "")
    group.setCustomProperty(KIND, kind)
    _move(node, group, 0)
    return group


def _move(node: QgsLayerTreeNode, group: QgsLayerTreeGroup, index: int) -> QgsLayerTreeNode:
    """The copy comes first, since QGIS drops a layer whose last node is removed."""
    copy = node.clone()
    group.insertChildNode(index, copy)
    node.parent().removeChildNode(node)
    return copy
