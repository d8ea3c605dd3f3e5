# Write the files, then log them to MLflow.
name: mlflow
tracking_uri: null # null: MLFLOW_TRACKING_URI, or else a SQLite store in the working folder
experiment: vcdyn
figures: [png] # any of png, pdf and svg; [] draws none
captions: true # false leaves out the figures' titles and footnotes
