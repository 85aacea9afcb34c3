"""Weather by coordinates: what to ask a service, how to ask it, and where its replies are kept."""
