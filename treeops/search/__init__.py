"""Similarities, starting trees and the local search engines."""
