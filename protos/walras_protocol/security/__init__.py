"""Certificates, TLS and signatures."""
