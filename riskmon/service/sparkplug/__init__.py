"""Sparkplug B 3.0: riskmon as a host application that hears edge nodes, and as an edge node of its own."""
