"""Libraries of seamless textures from small photographs."""
