"""The methods. They know the sampler protocols, never a model."""
