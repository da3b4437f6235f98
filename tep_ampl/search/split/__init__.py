"""The proof in parts, which workers share and a checkpoint keeps."""
