"""All that an adjustment takes, for the tools that make one."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geogis
from geogis.core.effects import acted
from geogis.tools.options.maps import Title
from geogis.tools.options.readings import (
    CorrectionOptions,
    FixedFiles,
    ModelOptions,
    ScaleOptions,
    SelectionOptions,
    SourceOptions,
    StationOptions,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class SurveyOptions:
    fixed: FixedFiles = ()
    places: StationOptions
    source: SourceOptions
    corrections: CorrectionOptions
    scales: ScaleOptions
    options: ModelOptions
    selection: SelectionOptions
    title: Title = None

    def read(self, files: tuple[Path, ...]) -> "tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]":
        """The corrected readings, the fixed values, and the keywords of the adjustment."""
        stations, source, options = self.places.read(self.source), self.source, self.options
        fixed = geogis.read_fixed(
            self.fixed,
            line_names=source.line_names,
            encoding=source.text.encoding,
            decimal=source.text.decimal,
        )
        readings = source.read(files, self.places, any_zone=self._any_zone)
        readings = self.corrections.apply(readings, source, self.places, stations, fixed)
        if stations is None and self.places.crs:
            acted(crs=self.places.crs)
            stations = _empty_layer(self.places.crs)
        keywords = {
            "stations": stations,
            "gradients": self.corrections.read_gradients(),
            "scale": self.scales.read(list(readings["meter"].unique())),
            "operation": self.places.operation,
            "tare": tuple(map(self._in_utc, options.tare)),
            "drift": options.drift,
            "drift_interval": options.drift_interval,
            "loop_gap": options.loop_gap,
            "by_segment": options.by_segment,
            "model": options.model,
            "datum": options.datum,
            "occupation_gap": options.occupation_gap,
            "weighting": options.weighting,
            "error_floor": options.error_floor,
            "variances": options.variances,
            "rejection": options.rejection,
            "keep_all": options.keep_all,
            "max_tilt": self.selection.max_tilt,
            "max_scatter": self.selection.max_scatter,
            "settling": self.selection.settling,
            "verdicts": self.selection.read_verdicts(),
        }
        return readings, fixed, keywords

    @property
    def _any_zone(self) -> bool:
        """Without a tide only the intervals between the readings matter."""
        return self.corrections.tide == "none" and not self.corrections.tide_series

    def _in_utc(self, tare: str) -> str:
        """A tare typed without a zone is on the clock of the field books."""
        from geogis.tables.times import Clock, parse_time, time_text

        meter, mark, when = tare.rpartition("@")
        clock = Clock(self.source.utc_offset, self.source.date_order, any_zone=self._any_zone)
        return meter + mark + time_text(parse_time(when, clock, "--tare"))


def _empty_layer(crs: str) -> "pd.DataFrame":
    """A list of no stations, which only says what CRS the result is to be in."""
    import geopandas as gpd

    from geogis.spatial.crs import parse_crs

    return gpd.GeoDataFrame({"station": []}, geometry=[], crs=parse_crs(crs))
