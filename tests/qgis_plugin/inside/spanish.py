"""With QGIS in Spanish."""

from desk import CURACO, from_menu, menu_action, refusal


def check_menu_and_dialog():
    def use(dialog):
        found = dialog.algorithm().parameterDefinition
        assert found("HEIGHT").description() == "Cota"
        assert found("DENSITY").description() == "Densidad (kg/m³)"
        assert found("DECIMAL").options() == ["punto", "coma"]

    assert menu_action("map").text() == "Juego de mapas de Bouguer…"
    assert menu_action("engine").text() == "Configurar el motor…"
    from_menu("map", use)


def check_engine_answers_in_spanish_with_the_dialogs_labels():
    said = refusal("anomalies", INPUT=str(CURACO / "stations.csv"))
    assert "no declara su SRC. Indíquelo con «SRC de la entrada»" in said, said
