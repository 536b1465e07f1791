"""From files as they are downloaded to aligned maps with roles."""
