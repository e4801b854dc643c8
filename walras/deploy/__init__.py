"""Deployments: a market as a folder of separate parties, for Docker Compose, Docker Swarm or plain processes."""
