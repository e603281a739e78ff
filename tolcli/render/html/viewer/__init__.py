"""The 3D view. plotly.js draws it; the scripts here steer the camera, pick faces and fill the panel."""
