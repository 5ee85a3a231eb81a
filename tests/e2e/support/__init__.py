"""Peers and processes for the end-to-end tests. No code here is shared with the gateway."""

ACCOUNT = "901234"
SECRET = "sp-secret"
SERVICE_CODE = "10690001"
PHONE = "13800138000"
TOKEN = "admin-token-of-the-tests"
