"""Pictures of results.

`chart` holds what is drawn of one series. `components` draws that with matplotlib, and `page` as a
web page. `report` and `residuals` draw an evaluation and the diagnostics. matplotlib and Plotly are
imported only when something is drawn.
"""
