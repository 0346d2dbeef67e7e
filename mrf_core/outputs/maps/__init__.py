"""What maps show, and maps as images and web pages."""
