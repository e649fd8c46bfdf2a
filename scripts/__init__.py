"""Scripts that rebuild what the project bundles and publishes."""
