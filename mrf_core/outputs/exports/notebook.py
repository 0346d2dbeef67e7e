"""A result as a notebook shows it: the finding, the clusters' map and the regression table."""

from mrf_core.outputs.exports.report import map_item, template
from mrf_core.outputs.manuscript.summary import Summary
from mrf_core.outputs.maps.result_layers import result_layer
from mrf_core.outputs.text.narrative import headline
from mrf_core.posterior.view import View


def notebook_html(result: View) -> str:
    has_shapes = result.dataset.shapes is not None
    return template("notebook.html").render(
        headline=headline(result),
        verdict=result.diagnostics.headline,
        concerns=result.concerns,
        map=map_item(result, result_layer(result, "clusters")) if has_shapes else None,
        table=Summary(result, with_pattern=False).as_html(),
    )
