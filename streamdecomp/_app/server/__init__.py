"""The page, the JSON and the metrics behind `run --serve`.

The feed's thread hands each batch to a `Board`, which keeps the latest rows in a `History`. The
server's thread (`hosting`) reads only that and copies of models, and answers through `routes`,
`access` and `metrics`. Only those last four need the extra `serve`.
"""
