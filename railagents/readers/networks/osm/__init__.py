"""OpenStreetMap, by OpenRailwayMap's tagging: from nodes and ways to a track plan."""
