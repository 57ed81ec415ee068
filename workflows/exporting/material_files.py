"""The files that load a material's maps: glTF 2.0, Godot 4's text resource, and MaterialX 1.39."""

import base64
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

from texloom.exporting.maps import ExportedMap
from texloom.jobfile.presets import Preset
from texloom.pipeline.images.formats import stored_channels, stored_dtype
from texloom.pipeline.images.maps import COLOR, Map
from texloom.pipeline.images.values import has_alpha, to_float

_VERSION = 1  # raise it when the files change, so that exported ones are renewed
_SOFT_SHARE = 0.2  # with more half-clear pixels than this, a material is blended and not cut out


@dataclass(frozen=True)
class Surface:
    """What a material file says of one output."""

    slots: Mapping[str, ExportedMap]  # any of color, normal, packed, height and emission
    preset: Preset
    format: str
    depth: Callable[[], float]  # of the height file's black to white, in pixels
    alpha: Callable[[], Map] | None  # the exemplar's map whose last channel is the opacity

    @property
    def transparency(self) -> str:
        """In glTF's words."""
        color = self.slots.get(COLOR)
        if not color or not self.alpha or not has_alpha(stored_channels(self.format, color.layout["channels"])):
            return "OPAQUE"
        map_ = self.alpha()
        alpha = to_float(map_.pixels[::4, ::4, 0 if map_.role == "opacity" else -1])
        return "BLEND" if np.mean(np.abs(alpha - 0.5) < 0.45) > _SOFT_SHARE else "MASK"


class Placement(NamedTuple):
    """What differs between the UDIM tiles of one output."""

    name: str
    paths: Mapping[str, str]  # of each slot's file, from the material file's folder
    shape: tuple[int, int]
    wraps: tuple[bool, bool]  # down, across


@dataclass(frozen=True)
class MaterialFile:
    extension: str
    surface: Surface

    def recipe(self, placement: Placement) -> object:
        """JSON that changes whenever the text does."""
        slots = {slot: [map_.recipe, map_.applied] for slot, map_ in self.surface.slots.items()}
        return [_VERSION, self.surface.preset.title, placement, slots]

    def text(self, placement: Placement) -> str:
        return {"gltf": _gltf, "tres": _tres, "mtlx": _mtlx}[self.extension](self.surface, placement)


def _gltf(surface: Surface, placement: Placement) -> str:
    """The material on a rectangle one unit wide, since most importers pass over a material that no mesh uses."""
    slots = [slot for slot in surface.slots if slot != "height"]  # glTF has no height
    texture = {slot: {"index": index} for index, slot in enumerate(slots)}
    pbr: dict[str, Any] = (
        {"metallicRoughnessTexture": texture["packed"]} if "packed" in slots else {"metallicFactor": 0}
    )
    material: dict[str, Any] = {"name": placement.name, "pbrMetallicRoughness": pbr, "alphaMode": surface.transparency}
    if COLOR in slots:
        pbr["baseColorTexture"] = texture[COLOR]
    uses = {"normal": "normalTexture", "packed": "occlusionTexture", "emission": "emissiveTexture"}
    material |= {key: texture[slot] for slot, key in uses.items() if slot in slots}
    if "emission" in slots:
        material["emissiveFactor"] = [1, 1, 1]
    down, across = (10497 if wraps else 33071 for wraps in placement.wraps)  # REPEAT, CLAMP_TO_EDGE
    pictures = {
        "images": [{"uri": quote(placement.paths[slot])} for slot in slots],
        "samplers": [{"magFilter": 9729, "minFilter": 9987, "wrapS": across, "wrapT": down}],  # trilinear
        "textures": [{"source": index, "sampler": 0} for index in range(len(slots))],
    }
    document = {
        "asset": {"version": "2.0", "generator": "texloom"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": placement.name, "mesh": 0}],
        "materials": [material],
        **(pictures if slots else {}),
        **_rectangle(placement.shape[0] / placement.shape[1]),
    }
    return json.dumps(document, indent=1) + "\n"


def _rectangle(height: float) -> dict[str, Any]:
    """Two triangles that face +z. glTF's texture coordinates start at the top left."""
    uv = np.array([(0, 0), (0, 1), (1, 1), (0, 0), (1, 1), (1, 0)])
    attributes = {
        "POSITION": np.column_stack([(uv - 0.5) * (1, -height), np.zeros(6)]).astype("<f4"),
        "NORMAL": np.tile([0, 0, 1], (6, 1)).astype("<f4"),
        "TANGENT": np.tile([1, 0, 0, 1], (6, 1)).astype("<f4"),
        "TEXCOORD_0": uv.astype("<f4"),
    }
    data, views, accessors = b"", [], []
    for index, values in enumerate(attributes.values()):
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes, "target": 34962})
        bounds = {"min": values.min(0).tolist(), "max": values.max(0).tolist()}
        accessors.append(
            {"bufferView": index, "componentType": 5126, "count": 6, "type": f"VEC{len(values.T)}", **bounds}
        )
        data += values.tobytes()
    uri = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    return {
        "meshes": [{"primitives": [{"attributes": {name: at for at, name in enumerate(attributes)}, "material": 0}]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data), "uri": uri}],
    }


def _tres(surface: Surface, placement: Placement) -> str:
    def text(value: str) -> str:
        return json.dumps(value, ensure_ascii=False)

    properties = {
        COLOR: ["albedo_texture = {}"],
        "packed": ["orm_texture = {}", "ao_enabled = true"],
        "normal": ["normal_enabled = true", "normal_texture = {}"],
        "height": ["heightmap_enabled = true", "heightmap_texture = {}"],
        "emission": ["emission_enabled = true", "emission_texture = {}"],
    }
    slots = surface.slots
    kind = "ORMMaterial3D" if "packed" in slots else "StandardMaterial3D"  # without its texture, the first is all metal
    lines = [f'[gd_resource type="{kind}" load_steps={len(slots) + 1} format=3]', ""]
    lines += [f'[ext_resource type="Texture2D" path={text(placement.paths[slot])} id="{slot}"]' for slot in slots]
    lines += ["", "[resource]", f"resource_name = {text(placement.name)}"]
    lines += [line.format(f'ExtResource("{slot}")') for slot in slots for line in properties[slot]]
    if "height" in slots:  # in hundredths of the texture's width
        lines.append(f"heightmap_scale = {100 * surface.depth() / placement.shape[1]:.4f}")
    if transparency := {"BLEND": 1, "MASK": 2}.get(surface.transparency):
        lines.append(f"transparency = {transparency}")
    if not any(placement.wraps):
        lines.append("texture_repeat = false")
    return "\n".join([*lines, ""])


class _Node(NamedTuple):
    name: str
    type: str


class _Graph:
    """A MaterialX document. An input is a node, or a type and its value."""

    def __init__(self) -> None:
        self.root = ElementTree.Element("materialx", version="1.39", colorspace="lin_rec709")

    def add(self, category: str, type: str, name: str = "", **inputs: Any) -> _Node:
        node = _Node(name or f"{category}{len(self.root)}", type)
        element = ElementTree.SubElement(self.root, category, name=node.name, type=type)
        for key, given in inputs.items():
            if isinstance(given, _Node):
                attributes = {"type": given.type, "nodename": given.name}
            else:
                attributes = {"type": given[0], "value": str(given[1])} | dict(given[2:])
            ElementTree.SubElement(element, "input", {"name": key.rstrip("_"), **attributes})
        return node

    def channel(self, node: _Node, index: int) -> _Node:
        return self.add("extract", "float", in_=node, index=("integer", index))

    def scaled(self, node: _Node, factor: str, offset: str) -> _Node:
        product = self.add("multiply", node.type, in1=node, in2=(node.type, factor))
        return self.add("add", node.type, in1=product, in2=(node.type, offset))


def _mtlx(surface: Surface, placement: Placement) -> str:
    """A Standard Surface. It has no input for occlusion, which a renderer computes."""
    graph, slots = _Graph(), surface.slots
    inputs: dict[str, Any] = {"base": ("float", 1), "specular_roughness": ("float", surface.preset.roughness)}

    def image(slot: str, type: str) -> _Node:
        file: tuple[Any, ...] = ("filename", placement.paths[slot])
        if type.startswith("color"):
            is_linear = stored_dtype(surface.format, slots[slot].layout["dtype"]).kind == "f"
            file += (("colorspace", "lin_rec709" if is_linear else "srgb_texture"),)
        down, across = (("string", "periodic" if wraps else "clamp") for wraps in placement.wraps)
        return graph.add("image", type, f"{slot}_image", file=file, uaddressmode=across, vaddressmode=down)

    if surface.transparency != "OPAQUE":
        color = image(COLOR, "color4")
        inputs["base_color"] = graph.add("convert", "color3", in_=color)
        inputs["opacity"] = graph.add("convert", "color3", in_=graph.channel(color, 3))
    elif COLOR in slots:
        inputs["base_color"] = image(COLOR, "color3")
    if "packed" in slots:
        packed = image("packed", f"vector{len(surface.preset.pack.channels)}")
        for index, channel in enumerate(surface.preset.pack.channels):
            if key := {"roughness": "specular_roughness", "metalness": "metalness"}.get(channel.map or ""):
                value = graph.channel(packed, index)
                inputs[key] = graph.scaled(value, "-1", "1") if channel.inverted else value
    if "normal" in slots:
        normal = image("normal", "vector3")
        if surface.format == "dds":
            normal = _with_blue(graph, normal)
        if surface.preset.normal == "normal_dx":
            normal = graph.scaled(normal, "1, -1, 1", "0, 1, 0")
        inputs["normal"] = graph.add("normalmap", "vector3", in_=normal)
    if "emission" in slots:
        inputs |= {"emission": ("float", 1), "emission_color": image("emission", "color3")}
    shaders = {"surfaceshader": graph.add("standard_surface", "surfaceshader", **inputs)}
    if "height" in slots:  # for a surface on which the texture is one unit wide
        scale = ("float", f"{surface.depth() / placement.shape[1]:.6f}")
        shaders["displacementshader"] = graph.add(
            "displacement", "displacementshader", displacement=image("height", "float"), scale=scale
        )
    graph.add(
        "surfacematerial", "material", "M_" + re.sub("[^A-Za-z0-9]", "_", placement.name.removeprefix("M_")), **shaders
    )
    ElementTree.indent(graph.root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(graph.root, encoding="unicode")}\n'


def _with_blue(graph: _Graph, normal: _Node) -> _Node:
    """BC5 holds only x and y."""
    flat = graph.scaled(normal, "2, 2, 0", "-1, -1, 0")
    rest = graph.scaled(graph.add("dotproduct", "float", in1=flat, in2=flat), "-1", "1")
    z = graph.add("sqrt", "float", in_=graph.add("max", "float", in1=rest, in2=("float", 0)))
    red, green = graph.channel(normal, 0), graph.channel(normal, 1)
    return graph.add("combine3", "vector3", in1=red, in2=green, in3=graph.scaled(z, "0.5", "0.5"))
