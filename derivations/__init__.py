"""The catalogue: one short file for each lecture topic, on the public interface alone."""
