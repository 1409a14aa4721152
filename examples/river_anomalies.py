"""Find the faults in river's WaterFlow: three losses of flow, and one pumping peak."""

from datetime import timedelta

from river import anomaly, datasets

from streamdecomp.river import AnomalyDetector

detector = anomaly.ThresholdFilter(
    AnomalyDetector(period="1d", on="Time", tz="Europe/Rome"), threshold=8
)

episodes = []  # each a list of flagged rows, with at most 12 hours between them
for x, flow in datasets.WaterFlow():
    score = detector.score_one(x, flow)
    detector.learn_one(x, flow)
    if detector.classify(score):
        if not episodes or x["Time"] - episodes[-1][-1][0] > timedelta(hours=12):
            episodes.append([])
        episodes[-1].append((x["Time"], flow, score))

for episode in episodes:
    _, flow, score = max(episode, key=lambda row: row[2])
    print(
        f"{episode[0][0]:%d %b %H:%M} to {episode[-1][0]:%d %b %H:%M}: {len(episode):2} rows, "
        f"highest score {score:3.0f} at {flow:.1f} l/s"
    )
