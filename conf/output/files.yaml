# Write the files alone. `vcdyn log FOLDER` logs them later.
name: files
figures: [png] # any of png, pdf and svg; [] draws none
captions: true # false leaves out the figures' titles and footnotes
