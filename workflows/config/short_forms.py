"""What a user may write briefly, written out."""

from typing import Any

from .trees import Tree, merged, with_value


def spelt_out(config: Tree) -> Tree:
    """Expand the short forms: a bare kind for a part, and dotted keys in the sweep and cases."""
    config = _with_kinds(config)
    if "sweep" in config:
        config["sweep"] = _nested(config["sweep"] or {})
    if isinstance(cases := config.get("cases"), dict):
        config["cases"] = {
            label: _with_kinds(_nested(case)) if isinstance(case, dict) else case or {}
            for label, case in cases.items()
        }
    if isinstance(laws := config.get("laws"), list):
        config["laws"] = [_as_mapping(law) for law in laws]
    if isinstance(config.get("store"), str):
        config["store"] = {"url": config["store"]}
    return config


def _with_kinds(tree: Tree) -> Tree:
    tree = tree | {
        key: _as_mapping(tree[key]) for key in ("model", "design", "cluster") if key in tree
    }
    if isinstance(estimators := tree.get("estimators"), dict):
        tree["estimators"] = {label: _as_mapping(spec) for label, spec in estimators.items()}
    return tree


def _as_mapping(spec: Any) -> Any:
    bare = callable(spec) or (isinstance(spec, str) and "${" not in spec)
    return {"kind": spec} if bare else spec


def _nested(tree: Any) -> Any:
    """Let a sweep or a case say ``design.n: …`` for ``design: {n: …}``."""
    if not isinstance(tree, dict):
        return tree
    result: Tree = {}
    for key, value in tree.items():
        result = merged(result, with_value({}, tuple(key.split(".")), value))
    return result
